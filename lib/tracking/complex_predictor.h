// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/wiener_filter.h"

namespace gr::underlay::tracking {

/// One user's coefficients, and the variance of their circular error.
struct UserForecast {
    Eigen::ArrayXcd estimate;
    Eigen::ArrayXd variance;
};

/// Forecasts one user's complex coefficients, after taking out what the radios did to their phase.
class ComplexPredictor {
public:
    enum class Phase : std::uint8_t {
        coherent, ///< it runs on from slot to slot, but for rare steps of phase or timing
        random,   ///< each snapshot is turned to continue those before it
    };

    ComplexPredictor(Eigen::Index subcarriers, Phase phase, std::optional<double> doppler);

    /// As WienerFilter::add. Returns what had been expected of it, unless that was a guess.
    std::optional<WienerFilter::Prediction> add(std::int64_t slot, const Eigen::ArrayXcd& snapshot,
                                                double error_variance, int spacing);

    /// The channel `horizon` slots after the newest snapshot, in the phase and timing of that.
    /// The filter's errors are taken to be `scale` times what its spectrum says. `shape` is how
    /// the declared error is spread over the subcarriers, with a mean of 1.
    UserForecast forecast(double horizon, double scale, const Eigen::ArrayXd& shape) const;

    /// Whether the channel between the last two snapshots follows from the filter: it has been
    /// moving smoothly, by far more than its noise, and both snapshots were as it had foreseen.
    bool can_interpolate() const;

    const WienerFilter& filter() const { return d_filter; }

private:
    void follow_steps(const Eigen::ArrayXcd& snapshot, const WienerFilter::Prediction& expected,
                      double gap);
    void align(const Eigen::ArrayXcd& snapshot, const Eigen::ArrayXcd& reference);
    void check(const Eigen::ArrayXcd& turned, const WienerFilter::Prediction& expected);

    Phase d_phase;
    WienerFilter d_filter;
    Eigen::ArrayXcd d_ramp; ///< turns the filter's snapshots into those that were given
    double d_spin = 0;      ///< radians a slot by which the ramp turns
    double d_usual_miss = 1, d_slope_remainder = 1, d_surprise = 0;
    double d_mean_miss = 0, d_mean_change = 0; ///< from the forecast, and from the snapshot before
    std::int64_t d_checks = 0, d_foreseen = 0; ///< the latter in a row
    bool d_has_stepped = false;
};

} // namespace gr::underlay::tracking
