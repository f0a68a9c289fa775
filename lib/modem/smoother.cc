// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/smoother.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {
namespace {

/// A level or a misfit counts only if it exceeds noise by so many standard errors. A lower value
/// follows smaller effects, and adds noise more often when there are none.
constexpr double significant_standard_errors = 1.5;
/// Of the Gram matrix's trace. It keeps the matrix invertible when the noise is negligible.
constexpr double least_regularisation = 1e-12;
/// With fewer degrees of freedom left over, a misfit cannot be measured.
constexpr double least_freedom = 0.1;

template <typename Parts>
Eigen::ArrayXcd as_complex(const Parts& parts) {
    Eigen::ArrayXcd values(parts.rows());
    values.real() = parts.col(0);
    values.imag() = parts.col(1);
    return values;
}

} // namespace

Smoother::Smoother(const ChannelShape& shape, const std::vector<int>& subcarriers,
                   const Eigen::ArrayXd& amplitudes, const Eigen::ArrayXd& noise)
    : d_shape(shape),
      d_whitening(shape.turn(subcarriers).cast<std::complex<double>>() * noise.rsqrt()),
      d_snr(amplitudes.square() / noise),
      d_rows(d_snr.sqrt().matrix().asDiagonal() * shape.modes(subcarriers, Eigen::all)),
      d_gram(d_rows.transpose() * d_rows) {}

Smoother::Parts Smoother::whitened(const Eigen::ArrayXcd& observed) const {
    const Eigen::ArrayXcd values = observed * d_whitening;
    Parts parts(values.size(), 2);
    parts << values.real(), values.imag();
    return parts;
}

// The energy of W^T u has the mean trace(G) + level |G|^2, where G = W^T W. Under noise alone, its
// standard deviation is |G|.
double Smoother::level(const Eigen::ArrayXcd& observed) const {
    const double excess =
        d_rows.transpose().lazyProduct(whitened(observed)).squaredNorm() - d_gram.trace();
    const double size = d_gram.norm();
    return size > 0 && excess > significant_standard_errors * size ? excess / size / size : 0.0;
}

Smoother::Fit Smoother::fit(const Eigen::ArrayXcd& observed, double level) {
    const Parts seen = whitened(observed);
    Parts smooth = Parts::Zero(seen.rows(), 2);
    Fit result;
    result.leverage.setZero(seen.rows());
    if (level > 0 && d_gram.size() > 0) {
        const double ridge = std::max(1 / level, least_regularisation * d_gram.trace());
        d_precision.compute(d_gram +
                            ridge * Eigen::MatrixXd::Identity(d_gram.rows(), d_gram.cols()));
        const Eigen::MatrixXd orthogonal = d_precision.matrixL().solve(d_rows.transpose());
        d_projected = orthogonal.lazyProduct(seen);
        smooth = orthogonal.transpose().lazyProduct(d_projected);
        result.leverage = orthogonal.colwise().squaredNorm().array().min(1.0);
        result.log_likelihood_ratio =
            d_projected.squaredNorm() -
            (d_precision.matrixLLT().diagonal().array().square() / ridge).log().sum();
    }
    result.values = as_complex(smooth) * d_whitening.conjugate() / d_whitening.abs2();

    const double freedom = (1 - result.leverage).sum();
    const double excess = (seen - smooth).squaredNorm() - freedom;
    const double sensitivity = (d_snr * (1 - result.leverage)).sum();
    if (freedom > least_freedom && sensitivity > 0 &&
        excess > significant_standard_errors * std::sqrt(freedom)) {
        result.misfit = excess / sensitivity;
    }
    return result;
}

Smoother::Channel Smoother::channel() const {
    const Eigen::MatrixXd orthogonal = d_precision.matrixL().solve(d_shape.modes.transpose());
    const Parts smooth = orthogonal.transpose().lazyProduct(d_projected);
    return {as_complex(smooth) * d_shape.turn.conjugate().cast<std::complex<double>>(),
            orthogonal.colwise().squaredNorm()};
}

} // namespace gr::underlay::phy
