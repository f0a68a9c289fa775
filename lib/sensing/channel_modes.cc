// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/channel_modes.h"

#include <Eigen/Eigenvalues>

#include <algorithm>

namespace gr::underlay::phy {
namespace {

/// Cholesky's factor with pivoting, stopped early.
Eigen::MatrixXcd low_rank_factor(const Eigen::VectorXcd& correlation, const std::vector<int>& bins,
                                 const Eigen::VectorXd& weights, double tolerance) {
    const Eigen::Index size = weights.size();
    Eigen::MatrixXcd factor(size, std::min(size, most_modes));
    Eigen::VectorXd left = weights.cwiseAbs2() * correlation[0].real();
    constexpr double rounding_share = 1e-12; // of the trace; a smaller pivot is rounding error
    tolerance = std::max(tolerance, rounding_share * left.sum());
    // The band is symmetric, so pivots tie. A slight preference for lower subcarriers breaks the
    // ties in the same way on every host.
    constexpr double tie_break = 1.01;
    const Eigen::VectorXd favour = Eigen::VectorXd::LinSpaced(size, tie_break, 1.0);
    Eigen::VectorXcd column(size);
    Eigen::Index rank = 0;
    do {
        Eigen::Index pivot = 0;
        left.cwiseProduct(favour).maxCoeff(&pivot);
        for (Eigen::Index n = 0; n < size; ++n) {
            const int lag = bins[n] - bins[pivot];
            column[n] = weights[n] * weights[pivot] *
                        (lag < 0 ? std::conj(correlation[-lag]) : correlation[lag]);
        }
        const Eigen::VectorXcd row = factor.row(pivot).head(rank).adjoint();
        column.noalias() -= factor.leftCols(rank) * row;
        factor.col(rank) = column / std::sqrt(left[pivot]);
        left -= factor.col(rank).cwiseAbs2();
    } while (++rank < factor.cols() && left.sum() > tolerance);
    return factor.leftCols(rank);
}

} // namespace

ChannelModes channel_modes(const Eigen::VectorXcd& correlation, const std::vector<int>& bins,
                           const Eigen::VectorXd& weights, double tolerance) {
    const Eigen::MatrixXcd factor = low_rank_factor(correlation, bins, weights, tolerance);
    const Eigen::MatrixXcd gram = factor.adjoint() * factor;
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solver(gram);
    const Eigen::MatrixXcd rotation = solver.eigenvectors().rowwise().reverse();
    ChannelModes modes{factor * rotation, solver.eigenvalues().reverse().cwiseMax(0.0)};
    modes.vectors.colwise().normalize();
    return modes;
}

} // namespace gr::underlay::phy
