// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fake_uhd/model.h"
#include "fake_uhd/oscillator.h"

#include <uhd/types/time_spec.hpp>

#include <mutex>
#include <optional>

namespace gr::underlay::fake_uhd {

/// A radio's own count of time: it starts at 0, and is set at once or at the next pulse.
class Timekeeper {
public:
    /// Pulses come at every whole second of utc(), at every second of the oscillator, or never.
    enum class Pulses : std::uint8_t { utc, own, none };

    Timekeeper(const Clock& clock, const Oscillator& oscillator, double sample_rate, Latch latch);

    /// Samples are those of the oscillator.
    uhd::time_spec_t to_time(std::int64_t sample);
    std::int64_t to_sample(const uhd::time_spec_t& time);
    uhd::time_spec_t now() { return to_time(d_oscillator.now()); }
    /// The true time of day.
    uhd::time_spec_t utc() const;
    /// The seconds by which now() is ahead of utc(), with fractions of a sample.
    double error();
    /// What the radio noted at the latest pulse.
    uhd::time_spec_t last_pulse();

    void set_pulses(Pulses pulses);
    void set_now(const uhd::time_spec_t& time);
    void set_at_next_pulse(const uhd::time_spec_t& time);

private:
    /// The sample of the latest pulse, or of one that is \p later seconds after it.
    std::int64_t pulse(int later) const;
    void catch_up();

    /// The time, in ticks, that goes with the sample of a pulse.
    struct Mark {
        std::int64_t pulse;
        std::int64_t ticks;
    };
    const Clock& d_clock;
    const Oscillator& d_oscillator;
    double d_sample_rate;
    Latch d_latch;
    std::int64_t d_switched_on;
    std::mutex d_mutex;
    Pulses d_pulses = Pulses::utc;
    std::int64_t d_offset;
    Mark d_latched{0, 0};
    std::optional<Mark> d_change;
};

} // namespace gr::underlay::fake_uhd
