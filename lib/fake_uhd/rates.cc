// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/rates.h"

#include <uhd/exception.hpp>

#include <algorithm>
#include <cmath>

namespace gr::underlay::fake_uhd {
namespace {

constexpr double slowest_ad9361_clock = 220e3;
constexpr double fastest_ad9361_clock = 61.44e6;

/// UHD gives a B200 the fastest clock that is the sample rate times a power of two, but not twice
/// it.
double automatic_clock(double sample_rate) {
    if (!(sample_rate > 0 && sample_rate <= fastest_ad9361_clock)) {
        throw uhd::value_error("the sample rate exceeds the fastest master clock, 61.44 MHz");
    }
    const int doublings = std::ilogb(fastest_ad9361_clock / sample_rate);
    return std::ldexp(sample_rate, doublings == 1 ? 0 : doublings);
}

} // namespace

Rates::Rates(FrontEnd& front_end, const uhd::device_addr_t& arguments)
    : d_front_end(front_end), d_master(front_end.sample_rate()),
      d_automatic(front_end.model.driver == Driver::b200), d_wanted_tx(d_master),
      d_wanted_rx(d_master) {
    const Model& model = front_end.model;
    const auto& options = model.master_clock_rates;
    if (!options.empty()) {
        d_master = options.front();
    } else if (d_automatic) {
        d_master = automatic_clock(d_master);
    }
    const double asked = arguments.cast("master_clock_rate", 0.0);
    if (asked != 0 && model.driver == Driver::rfnoc) {
        if (std::count(options.begin(), options.end(), asked) == 0) {
            throw uhd::runtime_error("the " + model.board + " has no master_clock_rate of " +
                                     arguments["master_clock_rate"]);
        }
        d_master = asked;
    } else if (asked != 0) {
        set_master_clock_rate(asked);
    }
    set_filters();
}

void Rates::set_master_clock_rate(double rate) {
    if (d_front_end.model.driver != Driver::b200) {
        return;
    }
    if (!(rate >= slowest_ad9361_clock && rate <= fastest_ad9361_clock)) {
        throw uhd::value_error("the master_clock_rate must be between 220 kHz and 61.44 MHz");
    }
    d_master = rate;
    d_automatic = false;
    set_filters();
}

double Rates::sample_rate(bool receives) const {
    const double wanted = receives ? d_wanted_rx : d_wanted_tx;
    return sample_rates().clip(wanted, true);
}

void Rates::set_sample_rate(bool receives, double rate) {
    if (d_automatic) {
        d_master = automatic_clock(rate);
    }
    (receives ? d_wanted_rx : d_wanted_tx) = rate;
    set_filters();
}

void Rates::check_streamable(bool receives, std::size_t channels) const {
    if (d_front_end.model.driver == Driver::b200 &&
        d_master * static_cast<double>(channels) > fastest_ad9361_clock) {
        throw uhd::value_error("with two channels the master_clock_rate is at most 30.72 MHz");
    }
    constexpr double rounding = 1e-9;
    if (std::abs(sample_rate(receives) / d_front_end.sample_rate() - 1) > rounding) {
        throw uhd::value_error("the fake device runs at " + std::to_string(sample_rate(receives)) +
                               " S/s, and can stream only at the air's " +
                               std::to_string(d_front_end.sample_rate()) +
                               "; choose a sample rate that divides its master_clock_rate");
    }
}

void Rates::set_filters() {
    for (Channel& channel : d_front_end.channels) {
        for (const bool receives : {false, true}) {
            const auto ratio = static_cast<int>(std::lround(d_master / sample_rate(receives)));
            channel.settings(receives).cic_ratio = ratio % 2 == 1 ? ratio : 1;
        }
        channel.tx.publish();
    }
}

} // namespace gr::underlay::fake_uhd
