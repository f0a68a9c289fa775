// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scheduling/matrices.h"

#include <optional>
#include <vector>

namespace gr::underlay::scheduling {

/// The fields of these names in a user's newest channel report; see docs/messages.md.
struct ReportedModes {
    Eigen::Map<const Eigen::ArrayXd> error_variance;
    Eigen::Map<const MatrixOf<std::complex<float>>> basis;
    Eigen::Map<const Eigen::ArrayXd> error_power;
    Eigen::Map<const Eigen::ArrayXd> channel_power;
};
/// None for a user who has not reported.
using AllModes = std::vector<std::optional<ReportedModes>>;

/// Factors F of the users' error covariances F F^H, which have the diagonal \p variance. There is a
/// row for each user and subcarrier, and a column for each mode.
///
/// An error no larger than the newest estimate's is correlated across subcarriers as that is. What
/// a forecast adds to it comes from fading, and is correlated as the channel itself.
ComplexMatrix error_factor(const MatrixView& variance, const AllModes& modes);

/// The deviation that the estimates' errors give the interference, over that if they were in phase.
///
/// To first order in an error of covariance B diag(e) B^H, the variance of one user's interference
/// is 2 sum_m e_m |sum_n p_n conj(h_n) B_nm|^2.
double error_coherence(const MatrixView& power, const ComplexMatrixView& estimate,
                       const AllModes& modes);

} // namespace gr::underlay::scheduling
