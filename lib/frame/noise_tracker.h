// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {

/*!
 * \brief Tracks the power of complex Gaussian noise: a running mean with change detection.
 *
 * A reading is the mean of n squared magnitudes, and the estimate holds m of them. With r the
 * ratio of the reading to the estimate, the mean restarts from the reading if the generalised
 * log-likelihood ratio of a change, min(n, m) (r - 1 - log r), exceeds a threshold. Otherwise
 * m = min(m + n, memory), and the estimate moves by n / m of the difference.
 */
class NoiseTracker {
public:
    struct Settings {
        /// In squared magnitudes. A longer memory gives less variance and follows drift later.
        double memory;
        /// Steady noise exceeds it in fewer than about exp(-change_threshold) of its readings.
        double change_threshold;
    };

    explicit NoiseTracker(const Settings& settings) : d_settings(settings) {}

    /// \p power is the mean of \p count independent squared magnitudes, and above 0.
    void observe(double power, double count) {
        if (d_count > 0 && is_change(power / d_power, std::min(count, d_count))) {
            d_count = 0;
        }
        d_count = std::min(d_count + count, std::max(d_settings.memory, count));
        const double weight = count / d_count;
        d_power = (1 - weight) * d_power + weight * power;
    }

    /// 0 before the first observation.
    double power() const { return d_power; }
    /// The variance of power() over its square.
    double relative_variance() const { return 1 / d_count; }
    /// The power to divide by for an unbiased SNR: E[1 / power()] is m / (m - 1) too large.
    double divisor() const { return d_count > 2 ? d_power * d_count / (d_count - 1) : 2 * d_power; }

private:
    bool is_change(double ratio, double count) const {
        return count * (ratio - 1 - std::log(ratio)) > d_settings.change_threshold;
    }

    Settings d_settings;
    double d_power = 0;
    double d_count = 0;
};

} // namespace gr::underlay::phy
