// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

#include <algorithm>

namespace gr::underlay::phy::lte {

/// The share of a fit's residual that is the same in every frame, as a neighbour's reference
/// signals are while nothing moves. It is the power of the running mean of the residual's
/// direction, so it starts at 1, and falls towards 0 for noise.
class RepeatedShare {
public:
    /// \param residual of one subframe of each frame, in a phase that does not depend on the radio.
    double update(const Eigen::VectorXcd& residual) {
        // In frames. Errors that change sooner average out within a run of some seconds.
        constexpr double memory = 64;
        if (d_mean.size() != residual.size()) {
            d_mean.setZero(residual.size());
        }
        d_count = std::min(d_count + 1, memory);
        d_mean += (residual.normalized() - d_mean) / d_count;
        return d_mean.squaredNorm();
    }

private:
    Eigen::VectorXcd d_mean;
    double d_count = 0;
};

} // namespace gr::underlay::phy::lte
