// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/timekeeper.h"

#include <cmath>

namespace gr::underlay::fake_uhd {

Timekeeper::Timekeeper(const Clock& clock, const Oscillator& oscillator, double sample_rate,
                       Latch latch)
    : d_clock(clock), d_oscillator(oscillator), d_sample_rate(sample_rate), d_latch(latch),
      d_switched_on(oscillator.now()), d_offset(-d_switched_on) {}

std::int64_t Timekeeper::pulse(int later) const {
    if (d_pulses == Pulses::own) {
        const double seconds = std::floor((d_oscillator.now() - d_switched_on) / d_sample_rate);
        return d_switched_on + std::llround((seconds + later) * d_sample_rate);
    }
    const uhd::time_spec_t second(utc().get_full_secs() + later, 0.0);
    return d_oscillator.sample_at(second.to_ticks(d_sample_rate));
}

/// Does what the pulses since the last call would have done.
void Timekeeper::catch_up() {
    if (d_pulses == Pulses::none) {
        return;
    }
    const std::int64_t latest = pulse(0);
    // A change of reference moves a pulse's sample a little, and must not make a new one of it.
    const auto is_after = [this](std::int64_t one, std::int64_t other) {
        return one - other > d_sample_rate / 2;
    };
    if (d_change && !is_after(d_change->pulse, latest)) {
        d_latched = {d_change->pulse,
                     d_latch == Latch::old_time ? d_change->pulse + d_offset : d_change->ticks};
        d_offset = d_change->ticks - d_change->pulse;
        d_change.reset();
    }
    if (d_latch == Latch::none || (latest > d_switched_on && is_after(latest, d_latched.pulse))) {
        d_latched = {latest, latest + d_offset};
    }
}

uhd::time_spec_t Timekeeper::to_time(std::int64_t sample) {
    const std::lock_guard lock(d_mutex);
    catch_up();
    return uhd::time_spec_t::from_ticks(sample + d_offset, d_sample_rate);
}

std::int64_t Timekeeper::to_sample(const uhd::time_spec_t& time) {
    const std::lock_guard lock(d_mutex);
    catch_up();
    return time.to_ticks(d_sample_rate) - d_offset;
}

uhd::time_spec_t Timekeeper::utc() const {
    return uhd::time_spec_t::from_ticks(d_clock.now(), d_sample_rate);
}

double Timekeeper::error() {
    const std::lock_guard lock(d_mutex);
    catch_up();
    return (static_cast<double>(d_offset) + d_oscillator.lead()) / d_sample_rate;
}

uhd::time_spec_t Timekeeper::last_pulse() {
    const std::lock_guard lock(d_mutex);
    catch_up();
    return uhd::time_spec_t::from_ticks(d_latched.ticks, d_sample_rate);
}

void Timekeeper::set_pulses(Pulses pulses) {
    const std::lock_guard lock(d_mutex);
    if (pulses == d_pulses) {
        return;
    }
    if (d_latch != Latch::none) {
        catch_up();
    }
    d_pulses = pulses;
    d_latched.pulse = pulse(0); // it came before the change, and was not seen
    if (d_change) {
        d_change->pulse = pulse(1);
    }
}

void Timekeeper::set_now(const uhd::time_spec_t& time) {
    const std::lock_guard lock(d_mutex);
    catch_up();
    d_offset = time.to_ticks(d_sample_rate) - d_oscillator.now();
    d_change.reset();
}

void Timekeeper::set_at_next_pulse(const uhd::time_spec_t& time) {
    const std::lock_guard lock(d_mutex);
    catch_up();
    d_change = Mark{pulse(1), time.to_ticks(d_sample_rate)};
}

} // namespace gr::underlay::fake_uhd
