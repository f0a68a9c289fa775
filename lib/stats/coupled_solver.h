// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/solver.h"
#include "stats/linearised_problem.h"

namespace gr::underlay::stats {

/// Chooses users and powers under the problem's own constraints and the coupled ones, by solving a
/// sequence of linearised problems. The result is always feasible, and never worse than the warm
/// start made feasible. Its upper bound is infinite unless it is proven. Its prices end with those
/// of the coupled constraints.
solver::Solution solve_coupled(const solver::Problem& problem,
                               const std::vector<CoupledConstraint>& coupled,
                               const solver::Options& options = {});

} // namespace gr::underlay::stats
