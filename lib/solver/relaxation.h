// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/newton.h"
#include "solver/tables.h"

namespace gr::underlay::solver {

/// The Lagrange dual of the whole problem, eqs. (26)-(32):
///
///     g(prices) = prices . capacities + the sum over subcarriers of the largest user's value,
///
/// where a value is the most that an entry's rate can exceed its cost; see kernels::price. Any
/// prices give an upper bound on the rate. The paper minimises g by the ellipsoid method. Here the
/// maximum is smoothed to a q-norm, so that Newton's method applies.
///
/// A cone constraint does not separate over subcarriers, but does once its norm is confined to a
/// range: the maximum norm becomes a cap, and the l2 norm lies above its chord, which is a sum of
/// squares. A range of one point restricts the problem; wider ones relax it.
class Relaxation final : public DualFunction {
public:
    explicit Relaxation(const ScaledProblem& problem);

    /// Starts afresh, with one range for each constraint.
    void load(const std::vector<NormRange>& ranges);
    void bar(int user, int subcarrier) { d_tables.snr[d_tables.at(user, subcarrier)] = 0; }
    /// q = 2^sharpness.
    void set_sharpness(int sharpness) { d_sharpness = sharpness; }

    void expand(const Prices& prices, Expansion& result) override;
    /// Finds the bound and the values of all entries, also of those that are far from the best.
    void price_all(const Prices& prices);
    const Prices& typical_prices() const override { return d_typical; }
    Prices first_prices() const;

    /// The least proven bound on the loaded problem's rate so far, in nats.
    double bound() const { return d_bound; }
    /// Roughly, the nats by which the smoothing raised the latest evaluation.
    double smoothing_error() const { return d_smoothing_error; }
    int evaluations() const { return d_evaluations; }

    Tables& tables() { return d_tables; }
    const Tables& tables() const { return d_tables; }
    /// The latest prices, each user's weight and each row's capacity, in the tables' unit.
    const std::vector<float>& prices() const { return d_prices; }
    const std::vector<float>& weights() const { return d_weights; }
    const Eigen::VectorXd& capacities() const { return d_capacities; }
    /// See kernels::price. It raises a rate by about 1 / q at most, as the q-norm does a maximum.
    float snr_floor() const { return 2.0F / static_cast<float>(1 << d_sharpness); }

private:
    /// The earnings and the price of the capacities, in the tables' unit. See kernels::price.
    std::pair<double, double> price(const Prices& prices, float least_ratio);

    const ScaledProblem& d_problem;
    Tables d_tables;
    std::vector<float> d_strongest, d_weights, d_prices;
    Eigen::VectorXd d_capacities;
    Prices d_typical;
    double d_unit = 1; ///< nats per unit of the tables' values
    double d_weakest = 0;
    double d_bound = 0;
    double d_smoothing_error = 0;
    int d_sharpness = 3;
    int d_evaluations = 0;
};

} // namespace gr::underlay::solver
