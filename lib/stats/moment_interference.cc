// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/moment_interference.h"

#include <utility>

namespace gr::underlay::stats {

MomentInterference::MomentInterference(Matrix mean, Matrix deviation, Matrix factor, double kappa)
    : d_mean(std::move(mean)), d_deviation(std::move(deviation)), d_factor(std::move(factor)),
      d_kappa(kappa) {}

double MomentInterference::level(const double* power) {
    const auto powers = Matrix::Map(power, users(), subcarriers());
    const Matrix spread = d_deviation.cwiseProduct(powers);
    d_modes = spread.lazyProduct(d_factor);
    return d_mean.cwiseProduct(powers).sum() + d_kappa * d_modes.norm();
}

bool MomentInterference::linearise(const double* /*power*/, double* cost) {
    const double deviation = d_modes.norm();
    const Matrix covariance = d_modes.lazyProduct(d_factor.transpose());
    const double weight = deviation > 0 ? d_kappa / deviation : 0;
    const Matrix gradient = d_mean + weight * d_deviation.cwiseProduct(covariance);
    Matrix::Map(cost, users(), subcarriers()) = gradient.cwiseMax(0);
    return gradient.minCoeff() >= 0;
}

} // namespace gr::underlay::stats
