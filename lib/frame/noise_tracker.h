// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {

/// The noise power of one subcarrier: a mean over recent slots, begun anew when the level jumps.
class NoiseTracker {
public:
    /// \p power is the mean of \p count independent squared magnitudes, and above 0.
    void observe(double power, double count) {
        if (d_count > 0) {
            const double ratio = power / d_power;
            const bool near = ratio > 0.7 && ratio < 1.4;
            if (!near && std::min(count, d_count) * (ratio - 1 - std::log(ratio)) > jump) {
                d_count = 0;
            }
        }
        d_count = std::min(d_count + count, std::max(memory, count));
        const double weight = count / d_count;
        d_power = (1 - weight) * d_power + weight * power;
    }

    /// 0 before the first observation.
    double power() const { return d_power; }
    /// The power whose reciprocal is unbiased.
    double divisor() const { return d_count > 2 ? d_power * d_count / (d_count - 1) : 2 * d_power; }

private:
    static constexpr double memory = 160; // squared magnitudes
    static constexpr double jump = 12;    // log-likelihood ratio
    double d_power = 0;
    double d_count = 0;
};

} // namespace gr::underlay::phy
