// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/oscillator.h"

#include <cmath>

namespace gr::underlay::fake_uhd {

double lead_at(const Shared& shared, const Port& port, double age) {
    // Seconds; about what a small board needs to reach its temperature.
    constexpr double warm_up = 100;
    const double rate = shared.sample_rate;
    const double t = age / rate;
    const double drift = port.ppm_per_second * warm_up * (t + warm_up * std::expm1(-t / warm_up));
    return port.lead + 1e-6 * rate * (port.ppm * t + drift);
}

Oscillator::Oscillator(const std::deque<Air>& seats, const Clock& clock, double ppm,
                       double ppm_per_second)
    : d_seats(seats), d_air(seats.front()), d_clock(clock), d_ppm(ppm),
      d_ppm_per_second(ppm_per_second) {
    publish(0, ppm, ppm_per_second);
}

void Oscillator::publish(double lead, double ppm, double ppm_per_second) {
    for (const Air& seat : d_seats) {
        seat.port().lead = lead;
        seat.port().ppm = ppm;
        seat.port().ppm_per_second = ppm_per_second;
    }
}

void Oscillator::set_locked(bool locked) {
    if (locked == d_locked) {
        return;
    }
    d_locked = locked;
    const auto age = static_cast<double>(d_clock.now() - d_air.shared().epoch);
    const double before = lead(age);
    if (locked) {
        publish(std::round(before), 0, 0);
    } else {
        publish(before, d_ppm, d_ppm_per_second);
        publish(2 * before - lead(age), d_ppm, d_ppm_per_second); // so that its time runs on
    }
}

std::int64_t Oscillator::sample_at(std::int64_t air_sample) const {
    return air_sample + std::llround(lead(static_cast<double>(air_sample - d_air.shared().epoch)));
}

double Oscillator::age_at(std::int64_t sample) const {
    // Each round multiplies the error by that of the oscillator, which is at most 2e-4.
    constexpr int rounds = 4;
    const auto count = static_cast<double>(sample - d_air.shared().epoch);
    double age = count;
    for (int round = 0; round < rounds; ++round) {
        age = count - lead(age);
    }
    return age;
}

bool Oscillator::wait_until(std::int64_t sample, double timeout) const {
    if (now() >= sample) {
        return true;
    }
    const auto age = static_cast<std::int64_t>(std::ceil(age_at(sample)));
    return d_clock.wait_until(d_air.shared().epoch + age, timeout);
}

} // namespace gr::underlay::fake_uhd
