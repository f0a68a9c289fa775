// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/error_scale.h"
#include "tracking/kernels.h"

namespace gr::underlay::tracking {

/// The errors that one way of forecasting has made for one user at one horizon.
///
/// They are errors of amplitudes, so they compare forecasts whatever their phase.
class ErrorRecord {
public:
    /// The amplitudes that were seen have the root mean square `scale`, in the unit of `errors`.
    void add(const kernels::AmplitudeErrors& errors, double scale);

    /// The mean squared error, over the mean gain.
    double loss() const { return d_loss; }
    /// The errors made, over those that were claimed.
    const RunningScale& scale() const { return d_scale; }

private:
    double d_loss = 0;
    RunningScale d_scale;
};

} // namespace gr::underlay::tracking
