// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/problem.h"
#include "stats/interference.h"

#include <vector>

namespace gr::underlay::stats {

/// interference->level(power) <= limit.
struct CoupledConstraint {
    Interference* interference;
    double limit;
};

/// A problem in which linear costs stand in for the coupled constraints.
///
/// The costs are a running average of the levels' gradients. For a convex level every such average
/// gives a relaxation, and moving it toward the gradient at that relaxation's solution lowers its
/// rate (a conditional gradient step on the dual). The step's length is the one that would have
/// been best for the step before.
class LinearisedProblem {
public:
    using Costs = std::vector<std::vector<double>>;

    /// Starts from the gradients at zero power, which are the mean gains.
    LinearisedProblem(const solver::Problem& problem, std::vector<CoupledConstraint> coupled);

    /// The fixed constraints, then one for each coupled constraint.
    const solver::Problem& linear() const { return d_linear; }

    /// Finds the true levels of these powers. Returns them scaled to the tightest constraint,
    /// within the caps and budgets, with their rate: a feasible solution.
    solver::Solution measure(const solver::Solution& solution);

    /// Bits that the costs withheld from the solution last measured, by overstating its levels.
    double overcharge(const std::vector<double>& prices) const;

    /// Replaces the costs by the gradients at the solution last measured.
    void reset_costs();

    /// Moves the costs toward the gradients at the solution last measured, which has these prices.
    void step_costs(const std::vector<double>& prices);

    const Costs& costs() const { return d_costs; }
    void restore_costs(const Costs& costs);

private:
    double dot_power(const std::vector<double>& matrix) const;
    double price_per_unit(const std::vector<double>& prices, std::size_t constraint) const;

    solver::Problem d_linear;
    std::size_t d_fixed;
    std::vector<CoupledConstraint> d_coupled;
    std::vector<double> d_power;     ///< (K, N), of the solution last measured
    std::vector<std::size_t> d_used; ///< where that is not zero
    std::vector<double> d_levels;
    Costs d_costs;
    Costs d_directions;
    double d_step = 1;
    std::vector<double> d_slopes; ///< power . direction, before the last step; empty after a reset
};

} // namespace gr::underlay::stats
