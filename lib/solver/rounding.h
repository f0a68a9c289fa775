// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/relaxation.h"

namespace gr::underlay::solver {

/// Gives each subcarrier to one user (or -1), from the relaxation's latest evaluation.
///
/// The paper takes the user of the largest value, which fails where users are nearly tied: with
/// flat channels one user gets everything. Here each contested subcarrier in turn goes to the user
/// with the largest value less the sum over rows of excess^2 / (2 curvature). That is the rate
/// lost, to second order, when prices must move to make the budgets and constraints hold again.
/// Sweeps of coordinate ascent then revise the choices.
std::vector<int> round_shares(Relaxation& relaxation);

} // namespace gr::underlay::solver
