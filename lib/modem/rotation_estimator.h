// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/waveform.h"

#include <vector>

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

    /// \param references the channel as received: all those of one subcarrier, then of the next.
    /// \param weights 1 / noise, for each subcarrier.
    float estimate(const PayloadLayout& layout, const std::vector<gr_complex>& references,
                   const std::vector<float>& weights);
    /// Makes the last estimate's evidence part of the prior.
    void remember();

private:
    void correlate(const PayloadLayout& layout, const std::vector<gr_complex>& references,
                   const std::vector<float>& weights);
    int find_peak(int spacing);

    float d_step;
    std::vector<gr_complex> d_lags; // the references' autocorrelation, in steps of their spacing
    // Logarithms, on the grid from -pi to pi.
    std::vector<float> d_prior;
    std::vector<float> d_posterior;
    float d_peak = 0; // of the posterior
};

} // namespace gr::underlay::phy
