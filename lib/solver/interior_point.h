// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/power_problem.h"

namespace gr::underlay::solver {

struct InteriorSolution {
    Eigen::VectorXd x; ///< feasible up to the method's tolerance
    Prices prices;
    /// Linear costs that nowhere exceed the constraints, and touch them at x.
    Eigen::MatrixXd tangent_costs;
    int iterations = 0;
};

/// Solves a power problem that has entries, with any norms, by a primal-dual interior-point
/// method. A step takes time linear in the entries.
InteriorSolution interior_point(const PowerProblem& powers);

} // namespace gr::underlay::solver
