// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

#include <vector>

namespace gr::underlay::phy {

/// Bounds the time of the eigenproblem, which grows with the cube of the modes. What further modes
/// would hold is reported as estimation error.
constexpr Eigen::Index most_modes = 192;

/// A covariance over subcarriers, as vectors * diag(powers) * vectors^H.
struct ChannelModes {
    /// N x L, orthonormal.
    Eigen::MatrixXcd vectors;
    /// L, falling.
    Eigen::VectorXd powers;
};

/*!
 * The strongest modes of the covariance weights[n] weights[m] correlation[bins[n] - bins[m]], in
 * time linear in N. Those left out have at most \p tolerance of power, unless most_modes are
 * too few. A pivoted Cholesky decomposition gives a factor F of low rank (Harbrecht, Peters and
 * Schneider, 2012), and the eigenvectors V of the small matrix F^H F give the modes F V.
 *
 * \param correlation for differences of 0 and more; not 0 at 0.
 */
ChannelModes channel_modes(const Eigen::VectorXcd& correlation, const std::vector<int>& bins,
                           const Eigen::VectorXd& weights, double tolerance);

} // namespace gr::underlay::phy
