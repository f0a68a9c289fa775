// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

/// Running means of what a channel estimator needs to know besides the delay profile.
namespace gr::underlay::phy {

/*!
 * The mean power of a fading channel: a running mean in which each slot is weighted by how far the
 * channel has moved, mean += (power - mean) * fades_per_slot / fades. Its memory is thus counted
 * in fades, not in slots, so that a slow fade is not taken for path loss.
 *
 * An underestimate would understate the interference at the primary user. So the mean restarts at
 * a large rise but never at a fall, and is reported too high until many fades have passed.
 */
class ChannelLevel {
public:
    /// \param change how much the magnitudes differ from the last ones, from 0 to 1.
    void add(double power, double change) {
        d_count = std::min(d_count + 1, memory);
        d_fades_per_slot += (std::max(change, least_fades_per_slot) - d_fades_per_slot) / d_count;
        d_fades = power > restart_ratio * d_power ? d_fades_per_slot
                                                  : std::min(d_fades + d_fades_per_slot, memory);
        d_power += (power - d_power) * d_fades_per_slot / d_fades;
    }

    double power() const { return d_power * (1 + first_margin / (1 + d_fades)); }
    double fades_per_slot() const { return d_fades_per_slot; }

private:
    /// In fades. The mean of so many is good to 10% even in a flat channel.
    static constexpr double memory = 100;
    /// Lets the mean follow a true loss of gain in a static channel, within about 3,000 slots.
    static constexpr double least_fades_per_slot = 0.03;
    /// Rayleigh fading exceeds its mean by this factor only with the probability exp(-10).
    static constexpr double restart_ratio = 10;
    /// The first snapshot may lie in a fade, so the mean starts 6 dB too high.
    static constexpr double first_margin = 3;
    double d_count = 0;
    double d_fades_per_slot = 0;
    double d_fades = 0;
    double d_power = 0;
};

/// The estimation error that the prior does not predict, where it is too small to show in one
/// slot: a running mean, in units of the noise power, which counts once a z-test finds it above 0.
class MisfitLevel {
public:
    /// \param variance that of \p excess if there is no misfit.
    void add(double excess, double variance) {
        d_count = std::min(d_count + 1, memory);
        d_mean += (excess - d_mean) / d_count;
        d_standard_error = std::sqrt(variance / d_count);
    }

    double excess() const { return d_mean > standard_errors * d_standard_error ? d_mean : 0.0; }

private:
    /// In slots. It shows a misfit 20 times smaller than one slot can.
    static constexpr double memory = 400;
    /// Noise alone passes this test about once in 700 times.
    static constexpr double standard_errors = 3;
    double d_count = 0;
    double d_mean = 0;
    double d_standard_error = 0;
};

} // namespace gr::underlay::phy
