// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/front_end.h"

#include <uhd/exception.hpp>

#include <algorithm>

namespace gr::underlay::fake_uhd {
namespace {

/// As many as are asked for, if the model has them.
std::deque<Air> take_seats(const uhd::device_addr_t& arguments, const Model& model) {
    std::deque<Air> seats;
    const int count = std::clamp(arguments.cast("channels", 1), 1, model.channels);
    for (int channel = 0; channel < count; ++channel) {
        const std::string suffix = channel == 0 ? "" : "/" + std::to_string(channel);
        seats.emplace_back(arguments["air"], arguments["serial"] + suffix,
                           arguments.cast("rate", 1e6), arguments.cast("real_time", 0) != 0);
    }
    return seats;
}

int profile_index(const std::string& name) {
    const auto* found = std::find(profile_names.begin(), profile_names.end(), name);
    if (found == profile_names.end()) {
        throw uhd::value_error("the fake device has no profile " + name);
    }
    return static_cast<int>(found - profile_names.begin());
}

} // namespace

FrontEnd::FrontEnd(const uhd::device_addr_t& arguments)
    : model(Model::named(arguments.get("model", ""))), seats(take_seats(arguments, model)),
      clock(seats.front()),
      oscillator(seats, clock, arguments.cast("ppm", 0.0), arguments.cast("ppm_per_second", 0.0)),
      time(clock, oscillator, sample_rate(), model.latch) {
    uhd::device_addr_t own = arguments;
    for (Air& seat : seats) {
        channels.emplace_back(seat, oscillator, own);
        for (const char* level : {"tx_dbm", "rx_dbm"}) {
            own[level] = std::to_string(own.cast(level, 0.0) + own.cast("channel_step_db", 0.0));
        }
        Port& port = seat.port();
        port.radio_hash = seats.front().port().name_hash.load();
        port.loss_db = arguments.cast("loss_db", 0.0);
        port.profile = profile_index(arguments.get("profile", ""));
        port.taps = std::clamp(arguments.cast("taps", 1), 1, max_taps);
        port.doppler = arguments.cast("doppler", 0.0);
        port.seed = arguments.cast<std::uint64_t>("seed", 0);
        port.hears_offsets = !model.is_ideal() || port.ppm != 0 || port.ppm_per_second != 0;
    }
}

} // namespace gr::underlay::fake_uhd
