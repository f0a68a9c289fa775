// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/error_modes.h"

#include "stats/kernels.h"

#include <Eigen/Eigenvalues>

#include <algorithm>

namespace gr::underlay::stats {

using Eigen::Index;
using Eigen::MatrixXcd;
using Eigen::VectorXcd;

void ErrorModes::decompose(const UserChannel& channel, const double* power, QuadraticForm& form) {
    const Index rank = channel.rank;
    const Index used =
        std::count_if(power, power + channel.subcarriers, [](double p) { return p > 0; });
    // The interference is |centre + rows^H z|^2.
    MatrixXcd rows(rank, used);
    VectorXcd centre(used);
    for (Index n = 0, column = 0; column < used; ++n) {
        if (power[n] > 0) {
            const double weight = power[n] * (channel.scaled ? channel.error_variance[n] : 1);
            rows.col(column) =
                std::sqrt(weight) * VectorXcd::Map(channel.factor + n * rank, rank).conjugate();
            centre[column++] = std::sqrt(power[n]) * channel.estimate[n];
        }
    }
    form.add_offset(centre.squaredNorm());
    if (used == 0) {
        *this = {};
        return;
    }
    const bool few_used = used < rank;
    MatrixXcd gram;
    if (few_used) {
        gram.noalias() = rows.adjoint() * rows;
    } else {
        gram.noalias() = rows * rows.adjoint();
    }
    const Eigen::SelfAdjointEigenSolver<MatrixXcd> eigen(gram);
    const Eigen::VectorXd& values = eigen.eigenvalues(); // rising
    const Index kept = (values.array() > 1e-14 * values[values.size() - 1]).count();
    d_scale = values.tail(kept);
    d_directions = eigen.eigenvectors().rightCols(kept);
    if (few_used) {
        d_directions = rows * d_directions;
        d_directions.colwise().normalize();
    }
    const VectorXcd pull = rows * centre;
    d_coupling = d_directions.adjoint() * pull;
    for (Index j = 0; j < kept; ++j) {
        form.add_mode(d_scale[j], std::norm(d_coupling[j]));
    }
}

void ErrorModes::tilted_gain(const UserChannel& channel, const double* planes,
                             const Eigen::VectorXd& tilt, const Eigen::MatrixXd& tilt_products,
                             double* gain) const {
    const Index modes = d_scale.size();
    // Under the tilt s, z_j has the mean b_j t_j and the variance 1 + scale_j t_j.
    VectorXcd mean = d_coupling.cwiseProduct(tilt);
    MatrixXcd excess = (d_coupling * d_coupling.adjoint()).cwiseProduct(tilt_products);
    excess.diagonal() += d_scale.cwiseProduct(tilt);
    kernels::ChannelRows rows{static_cast<std::size_t>(channel.subcarriers),
                              static_cast<std::size_t>(modes),
                              channel.estimate,
                              channel.error_variance,
                              planes,
                              channel.scaled};
    std::vector<double> projected;
    if (modes > 0 && channel.rank > 4 * modes) { // cheaper to take the factor to the modes
        const MatrixXcd basis = d_directions.transpose() *
                                MatrixXcd::Map(channel.factor, channel.rank, channel.subcarriers);
        projected = planar(basis.data(), channel.subcarriers, static_cast<int>(modes));
        rows.basis = projected.data();
    } else if (modes > 0) {
        mean = d_directions * mean;
        const MatrixXcd half = d_directions * excess;
        excess.noalias() = half * d_directions.adjoint();
        rows.rank = channel.rank;
    }
    kernels::conditional_gain(rows, mean.data(), excess.data(), gain);
}

std::vector<double> planar(const std::complex<double>* matrix, int rows, int columns) {
    const auto* parts = reinterpret_cast<const double*>(matrix);
    std::vector<double> planes(std::size_t{2} * rows * columns);
    Eigen::MatrixXd::Map(planes.data(), rows, Index{2} * columns) =
        Eigen::MatrixXd::Map(parts, Index{2} * columns, rows).transpose();
    return planes;
}

} // namespace gr::underlay::stats
