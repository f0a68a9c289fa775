// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/waveform.h"

#include <Eigen/Core>

namespace gr::underlay::phy {

/*!
 * One user's frequency offset, as a rotation in radians per symbol.
 *
 * The references' periodogram, summed over subcarriers, is the log-likelihood of the rotation (Rife
 * and Boorstyn, 1974). Earlier slots give a prior, which matters at low SNR. The peak of their sum
 * is found on a grid, and then by Newton's method.
 */
class RotationEstimator {
public:
    explicit RotationEstimator(const Frame& frame);

    /// \param references the channel as received: a column for each subcarrier.
    /// \param weights 1 / noise, for each subcarrier.
    float estimate(const PayloadLayout& layout, const Eigen::ArrayXXcf& references,
                   const Eigen::ArrayXf& weights);
    /// Makes the last estimate's evidence part of the prior.
    void remember();

private:
    float d_step;
    // Logarithms, on the grid from -pi to pi.
    Eigen::ArrayXf d_prior;
    Eigen::ArrayXf d_posterior;
};

/// exp(i phases).
Eigen::ArrayXcf phasors(const Eigen::ArrayXf& phases);

} // namespace gr::underlay::phy
