// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/solver.h"
#include "stats/linearised_problem.h"

namespace gr::underlay::stats {

/// Chooses users and powers under the problem's own constraints and the coupled ones, by the
/// cutting-plane method (Kelley, 1960). Each round:
///
/// 1. adds each coupled level's tangent at the last solution, as a linear constraint;
/// 2. solves the problem with those linear constraints;
/// 3. scales the powers to the true limits, and keeps the result if it is the best so far.
///
/// The rounds end when the linear problem's rate is close to that of the best. A local search over
/// the assignment follows. The result is always feasible, and never worse than the warm start made
/// feasible. Its upper bound is infinite unless every cut is proven valid. Its prices end with
/// those of the coupled constraints.
solver::Solution solve_coupled(const solver::Problem& problem,
                               const std::vector<CoupledConstraint>& coupled,
                               const solver::Options& options = {});

} // namespace gr::underlay::stats
