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

/// A problem in which a few tangent planes ("cuts") stand in for each coupled constraint.
///
/// At small outage targets a quantile is close to a maximum over the error's modes, and so nearly
/// has kinks. Iterating on a single gradient oscillates across a kink, while a bundle of cuts
/// models both sides. As in bundle methods, inactive cuts are dropped and surplus ones aggregated
/// (Kiwiel, 1983). Where a level is not convex, a cut that is seen to overstate it is scaled down.
class LinearisedProblem {
public:
    LinearisedProblem(const solver::Problem& problem, std::vector<CoupledConstraint> coupled);

    /// The fixed constraints, then the cuts. Valid until the next add_cuts().
    const solver::Problem& linear() const { return d_linear; }

    /// Lowers the powers to the caps and budgets, and finds their true levels. Returns them scaled,
    /// all alike, to the tightest limit: a feasible solution, with its rate.
    solver::Solution measure(solver::Solution solution);

    /// Whether every cut so far is proven to allow all that its constraint does.
    bool is_relaxation() const { return d_is_relaxation; }

    /// To first order, the bits that the solution last measured lost because cuts overstate its
    /// levels.
    double rate_lost_to_cuts(const std::vector<double>& prices) const;

    /// Adds the tangents at the solution last measured. That solution's `prices` say which older
    /// cuts to drop or merge, and come back in the order of the new linear().
    void add_cuts(std::vector<double>& prices);

    /// From the prices of linear(), those with one entry for each coupled constraint.
    std::vector<double> coupled_prices(const std::vector<double>& prices) const;

private:
    struct Cut {
        std::vector<double> cost; ///< (K, N)
        double price = 0;
        int idle_rounds = 0;
    };

    double level_of(const Cut& cut) const;
    void make_room(std::vector<Cut>& cuts, double level) const;

    solver::Problem d_linear;
    std::size_t d_fixed;
    std::vector<CoupledConstraint> d_coupled;
    std::vector<std::vector<Cut>> d_cuts; ///< of each coupled constraint, oldest first
    std::vector<double> d_power;          ///< (K, N), of the solution last measured
    std::vector<std::size_t> d_used;      ///< where that is not zero
    std::vector<double> d_levels;
    bool d_is_relaxation = true;
};

} // namespace gr::underlay::stats
