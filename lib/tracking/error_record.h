// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/error_scale.h"

#include <Eigen/Core>

namespace gr::underlay::tracking {

/// The mean and variance of the amplitudes that a forecast expects.
struct ExpectedAmplitudes {
    /// Those of the Rice law of |estimate + error|, for a circular error of this variance.
    static ExpectedAmplitudes of(const Eigen::ArrayXcd& estimate, double variance);

    Eigen::ArrayXd mean, variance;
};

/// The errors that one way of forecasting has made for one user at one horizon.
///
/// They are errors of amplitudes, so they compare forecasts whatever their phase.
class ErrorRecord {
public:
    void add(const ExpectedAmplitudes& expected, const Eigen::ArrayXd& seen);

    /// The mean squared error, over the mean gain.
    double loss() const { return d_loss; }
    /// The errors made, over those that were claimed.
    const RunningScale& scale() const { return d_scale; }

private:
    double d_loss = 0;
    RunningScale d_scale;
};

} // namespace gr::underlay::tracking
