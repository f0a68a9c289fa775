// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/error_covariance.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::scheduling {
namespace {

// That of 16 equal modes. An allocation may avoid the errors of one estimate, but not of the next.
constexpr double least_coherence = 0.25;

/// Returns the most modes that any user has, and at least 1.
Eigen::Index check_modes(const MatrixView& matrix, const AllModes& modes) {
    require_fit(static_cast<Eigen::Index>(modes.size()) == matrix.rows());
    Eigen::Index most = 1;
    for (const auto& own : modes) {
        if (own) {
            const Eigen::Index count = own->basis.cols();
            require_fit(own->basis.rows() == matrix.cols() &&
                        own->error_variance.size() == matrix.cols() &&
                        own->error_power.size() == count && own->channel_power.size() == count);
            most = std::max(most, count);
        }
    }
    return most;
}

} // namespace

ComplexMatrix error_factor(const MatrixView& variance, const AllModes& modes) {
    const Eigen::Index subcarriers = variance.cols();
    ComplexMatrix factor = ComplexMatrix::Zero(variance.size(), check_modes(variance, modes));
    for (Eigen::Index user = 0; user < variance.rows(); ++user) {
        auto own = factor.middleRows(user * subcarriers, subcarriers);
        if (const auto& seen = modes[user]) {
            const double added =
                std::max(variance.row(user).mean() - seen->error_power.sum(), 0.0) /
                seen->channel_power.sum();
            const Eigen::ArrayXd root = (seen->error_power + added * seen->channel_power).sqrt();
            own.leftCols(root.size()) = seen->basis.cast<std::complex<double>>() *
                                        root.transpose().replicate(subcarriers, 1);
        }
        for (Eigen::Index n = 0; n < subcarriers; ++n) {
            if (const double diagonal = own.row(n).abs2().sum(); diagonal > 0) {
                own.row(n) *= std::sqrt(variance(user, n) / diagonal);
            } else { // a subcarrier that no mode reaches
                own(n, 0) = std::sqrt(variance(user, n));
            }
        }
    }
    return factor;
}

double error_coherence(const MatrixView& power, const ComplexMatrixView& estimate,
                       const AllModes& modes) {
    require_same_shape(power, estimate);
    check_modes(power, modes);
    double variance = 0, in_phase = 0;
    for (Eigen::Index user = 0; user < power.rows(); ++user) {
        if (const auto& seen = modes[user]) {
            const Eigen::ArrayXcd weights = power.row(user) * estimate.row(user).conjugate();
            const Eigen::ArrayXcd by_mode =
                (seen->basis.cast<std::complex<double>>().colwise() * weights).colwise().sum();
            variance += (by_mode.abs2() * seen->error_power).sum();
            in_phase += std::pow((weights.abs2() * seen->error_variance).sqrt().sum(), 2);
        }
    }
    return in_phase > 0 ? std::clamp(std::sqrt(variance / in_phase), least_coherence, 1.0) : 1.0;
}

} // namespace gr::underlay::scheduling
