// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/power_problem.h"

namespace gr::underlay::solver {

struct InteriorSolution {
    Eigen::VectorXd x; ///< feasible up to the method's tolerance
    Prices prices;
    /// For each constraint, a u with u . v <= norm(v) for all v, and equality at deviation * x.
    Eigen::MatrixXd tangents;
    int iterations = 0;
};

/// Solves a power problem that has entries, with any norms, by a primal-dual interior-point method
/// (Boyd and Vandenberghe, "Convex Optimization", section 11.7). Each iteration is a Newton step on
/// the KKT conditions with slack * multiplier = target for every inequality, where the target is a
/// share of the present mean of those products. A step takes time linear in the entries.
InteriorSolution interior_point(const PowerProblem& powers);

} // namespace gr::underlay::solver
