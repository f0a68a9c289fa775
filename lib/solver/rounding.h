// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/relaxation.h"

namespace gr::underlay::solver {

/// Gives each subcarrier to one user (or -1), from the relaxation's latest evaluation.
///
/// Where users are close, the largest value alone is a poor guide: with flat channels it gives one
/// user everything. So each choice is charged the rate that is lost, to second order, when prices
/// must move to make the budgets and constraints hold again.
std::vector<int> round_shares(Relaxation& relaxation);

} // namespace gr::underlay::solver
