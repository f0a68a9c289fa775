// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

/// Running means of what a channel estimator needs to know besides the delay profile.
namespace gr::underlay::phy {

/*!
 * The mean power of a fading channel. Its memory is counted in fades, not in slots, so that a slow
 * fade is not taken for path loss. It rises at once, and errs high until many fades have passed.
 */
class ChannelLevel {
public:
    /// \param change how much the magnitudes differ from the last ones, from 0 to 1.
    void add(double power, double change) {
        d_count = std::min(d_count + 1, memory);
        d_pace += (std::max(change, slowest_pace) - d_pace) / d_count;
        d_fades = power > 10 * d_power ? d_pace : std::min(d_fades + d_pace, memory);
        d_power += (power - d_power) * d_pace / d_fades;
    }

    double power() const { return d_power * (1 + 3 / (1 + d_fades)); }
    /// Fades in one slot.
    double pace() const { return d_pace; }

private:
    static constexpr double memory = 100;
    static constexpr double slowest_pace = 0.03;
    double d_count = 0;
    double d_pace = 0;
    double d_fades = 0;
    double d_power = 0;
};

/// A misfit too small to show in one slot, in units of the noise power.
class MisfitLevel {
public:
    /// \param variance that of \p excess if there is no misfit.
    void add(double excess, double variance) {
        d_count = std::min(d_count + 1, memory);
        d_mean += (excess - d_mean) / d_count;
        d_doubt = std::sqrt(variance / d_count);
    }

    double excess() const { return d_mean > 3 * d_doubt ? d_mean : 0.0; }

private:
    static constexpr double memory = 400;
    double d_count = 0;
    double d_mean = 0;
    double d_doubt = 0;
};

} // namespace gr::underlay::phy
