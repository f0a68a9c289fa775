// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stats/interference.h"

#include <Eigen/Core>

namespace gr::underlay::stats {

/// The mean plus kappa standard deviations, for gains of any law. By Cantelli's inequality it is
/// exceeded with a probability of at most 1 / (1 + kappa^2). Users are uncorrelated.
class MomentInterference : public Interference {
public:
    using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

    /// `mean` and `deviation` are (K, N). One user's gains have the correlation F F^T, where
    /// F = `factor` has N rows.
    MomentInterference(Matrix mean, Matrix deviation, Matrix factor, double kappa);

    int users() const override { return static_cast<int>(d_mean.rows()); }
    int subcarriers() const override { return static_cast<int>(d_mean.cols()); }
    double level(const double* power) override;
    bool linearise(const double* power, double* cost) override;

private:
    Matrix d_mean;
    Matrix d_deviation;
    Matrix d_factor;
    double d_kappa;
    Matrix d_modes; ///< each user's standard deviation along each column of the factor
};

} // namespace gr::underlay::stats
