// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/problem.h"

#include <functional>
#include <limits>

namespace gr::underlay::solver {

struct Options {
    /// The solution of a similar problem. Ignored where its sizes do not fit.
    const Solution* warm_start = nullptr;
    /// Seconds. One pass over the problem is always made. Without a limit the result is
    /// deterministic: the search counts its work, not its time.
    double time_limit = std::numeric_limits<double>::infinity();
    /// Scales the work spent on closing the gap. With 0, the dual solution is only rounded.
    double effort = 1;
    /// Bits. Once the upper bound is no higher, the solve ends, perhaps with nothing allocated.
    double rate_to_beat = 0;
    /// Polled now and then; true ends the solve as the time limit does.
    std::function<bool()> interrupted;
};

/// Chooses users and powers by Lagrangian dual decomposition; search.h has the steps. Thread-safe.
Solution solve(const Problem& problem, const Options& options = {});

/// The best powers when subcarrier n belongs to user[n] (-1: to nobody), and a bound on their
/// rate. `prices`, from the solution of a similar problem, only save time.
Solution solve_powers(const Problem& problem, const std::vector<int>& user,
                      const std::vector<double>& prices = {});

/// The left side of a constraint, for any (K, N) matrix of powers. The terms of users who share a
/// subcarrier are added before the norm is taken.
double level(const Constraint& constraint, int users, int subcarriers, const double* power);

} // namespace gr::underlay::solver
