// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/references.h"

#include <uhd/exception.hpp>

#include <algorithm>

namespace gr::underlay::fake_uhd {
namespace {

/// Where an N310's transceivers are after they have started afresh.
constexpr double frequency_after_reset = 2.5e9;

bool must_part(const Model& model, const std::string& clock, const std::string& time) {
    const bool resets = model.sources == Sources::paired_with_reset;
    if (model.sources != Sources::paired && !resets) {
        return false;
    }
    // The N310 takes its own pulse with an external reference, and the X410 with any.
    return clock != time && !(time == "internal" && (clock == "external" || !resets));
}

} // namespace

References::References(FrontEnd& front_end, bool plugged)
    : d_front_end(front_end), d_model(front_end.model), d_plugged(plugged),
      d_clock(d_model.clock_sources.front()), d_time(d_model.time_sources.front()) {
    d_front_end.time.set_pulses(pulses());
}

bool References::is_locked() const {
    // The B200mini has no loop to report on until a reference is chosen.
    if (d_model.sources == Sources::one_input) {
        return d_plugged && (d_clock == "external" || d_time == "external");
    }
    return d_plugged || d_clock == "internal";
}

void References::set_clock_source(const std::string& source) {
    check("clock", d_model.clock_sources, source);
    if (d_model.sources == Sources::one_input && source == "external" && d_time == source) {
        throw uhd::value_error(
            "the one reference input cannot be both a clock source and a time source");
    }
    select(source, must_part(d_model, source, d_time) ? source : d_time);
}

void References::set_time_source(const std::string& source) {
    check("time", d_model.time_sources, source);
    if (d_model.sources == Sources::one_input && source == "external" && d_clock == source) {
        throw uhd::value_error(
            "the one reference input cannot be both a time source and a clock source");
    }
    select(must_part(d_model, d_clock, source) ? source : d_clock, source);
    // As if it had just started with a GPSDO. The models must be told the time.
    if (d_model.is_ideal() && source == "gpsdo") {
        d_front_end.time.set_now(d_front_end.time.utc());
    }
}

void References::check(const char* kind, const std::vector<std::string>& options,
                       const std::string& source) const {
    if (!d_model.is_ideal() && std::count(options.begin(), options.end(), source) == 0) {
        throw uhd::runtime_error("the " + d_model.board + " has no " + kind + " source " + source);
    }
}

void References::select(const std::string& clock, const std::string& time) {
    if (d_model.demands_lock && !d_plugged && clock == "external") {
        throw uhd::runtime_error("the reference clock's PLL failed to lock to the external source");
    }
    if (d_model.sources == Sources::paired_with_reset && (clock != d_clock || time != d_time)) {
        for (Channel& channel : d_front_end.channels) {
            for (PathSettings* path : {&channel.tx.settings(), &channel.rx.settings()}) {
                path->lo = frequency_after_reset;
                path->gain_db = 0;
            }
            channel.tx.publish();
        }
    }
    d_clock = clock;
    d_time = time;
    d_front_end.oscillator.set_locked(d_plugged && clock != "internal");
    d_front_end.time.set_pulses(pulses());
}

Timekeeper::Pulses References::pulses() const {
    if (!d_model.is_ideal() && d_time == "internal") {
        return Timekeeper::Pulses::own;
    }
    // The N210 listens to its connector even then.
    const bool is_off = d_time == "none" && d_model.driver == Driver::b200;
    return d_plugged && !is_off ? Timekeeper::Pulses::utc : Timekeeper::Pulses::none;
}

} // namespace gr::underlay::fake_uhd
