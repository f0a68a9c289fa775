// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fake_uhd/clock.h"

#include <deque>

namespace gr::underlay::fake_uhd {

/*!
 * The samples by which the oscillator of \p port is ahead of the air, \p age samples after the
 * air's epoch. Its error at t seconds is ppm + ppm_per_second T (1 - exp(-t / T)), where T is the
 * time of warming up. The carrier comes from the same oscillator, and is ahead by the same time.
 */
double lead_at(const Shared& shared, const Port& port, double age);

/// A radio's sample clock. Its samples are counted so that they were the air's at the epoch.
class Oscillator {
public:
    /// \param seats one for each channel that it drives.
    Oscillator(const std::deque<Air>& seats, const Clock& clock, double ppm, double ppm_per_second);

    /// Locked to a reference it has no error, and its samples coincide with those of the air.
    void set_locked(bool locked);

    std::int64_t now() const { return sample_at(d_clock.now()); }
    /// The nearest to a sample of the air.
    std::int64_t sample_at(std::int64_t air_sample) const;
    /// When it takes \p sample, in samples of the air since the epoch.
    double age_at(std::int64_t sample) const;
    /// The samples by which it is ahead of the air now.
    double lead() const { return lead(static_cast<double>(d_clock.now() - d_air.shared().epoch)); }
    /// Waits at most \p timeout real seconds; returns whether now() has reached \p sample.
    bool wait_until(std::int64_t sample, double timeout) const;

private:
    double lead(double age) const { return lead_at(d_air.shared(), d_air.port(), age); }

    void publish(double lead, double ppm, double ppm_per_second);

    const std::deque<Air>& d_seats;
    const Air& d_air;
    const Clock& d_clock;
    double d_ppm;
    double d_ppm_per_second;
    bool d_locked = false;
};

} // namespace gr::underlay::fake_uhd
