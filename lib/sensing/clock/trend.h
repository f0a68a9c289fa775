// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::underlay::phy {

/// A Kalman filter for a value that moves along a slope, while the slope makes a random walk. It is
/// a second-order tracking loop whose gains start high, and allow for weak and missing readings.
class Trend {
public:
    Trend() = default;
    /// \param wander the variance that the slope gains in one step.
    Trend(double value, double variance, double slope_variance, double wander)
        : d_value(value), d_variance(variance), d_slope_variance(slope_variance), d_wander(wander) {
    }

    double value() const { return d_value; }
    double slope() const { return d_slope; }

    /// Moves on by one step, and by a known \p change besides.
    void predict(double change = 0) {
        d_value += d_slope + change;
        d_variance += 2 * d_covariance + d_slope_variance;
        d_covariance += d_slope_variance;
        d_slope_variance += d_wander;
    }

    /// Takes a reading that lies \p error above the value, and has this \p variance.
    void correct(double error, double variance) {
        const double total = d_variance + variance, kept = variance / total;
        d_value += error * d_variance / total;
        d_slope += error * d_covariance / total;
        d_slope_variance -= d_covariance * d_covariance / total;
        d_variance *= kept;
        d_covariance *= kept;
    }

    void shift(double change) { d_value += change; }

private:
    double d_value = 0, d_slope = 0;
    double d_variance = 0, d_covariance = 0, d_slope_variance = 0;
    double d_wander = 0;
};

} // namespace gr::underlay::phy
