// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

#include <cmath>
#include <functional>

namespace gr::underlay::solver {

/// One multiplier for each row of a ScaledProblem, in nats per whole budget or limit.
using Prices = Eigen::VectorXd;

struct Expansion {
    double value = 0;
    Eigen::VectorXd gradient;
    Eigen::MatrixXd hessian;        ///< only the lower triangle is read
    Eigen::Index diagonal_rows = 0; ///< this many first rows are not coupled to each other
};

/// A convex function of prices that are not negative.
class DualFunction {
public:
    virtual ~DualFunction() = default;
    virtual void expand(const Prices& prices, Expansion& result) = 0;
    /// For each price, a positive size at which it starts to matter.
    virtual const Prices& typical_prices() const = 0;
};

struct NewtonSettings {
    double tolerance;  ///< on the decrease that a step predicts, relative to the value
    double resolution; ///< relative rounding error of the value
    int max_evaluations;
    std::function<bool()> stop = {};
    /// Where the function is flat, the first step moves each of the first `local_rows` prices by at
    /// most this share of its present plus its typical size. The others may move further.
    double reach = HUGE_VAL;
    Eigen::Index local_rows = 0;
};

/// Projected Newton descent (Bertsekas, 1982): prices = max(prices - t (H + D)^-1 gradient, 0),
/// over the prices that are positive or want to rise. H is the Hessian, D a diagonal damping, and
/// the step size t comes from backtracking until Armijo's condition holds.
///
/// The function's last evaluation is at the returned `prices`. Returns the point that the next
/// step would try.
Prices minimise(DualFunction& function, Prices& prices, const NewtonSettings& settings);

} // namespace gr::underlay::solver
