// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/newton.h"
#include "solver/tables.h"

#include <cstdint>

/// The work per user and subcarrier, in the widest vector instructions that the processor has.
namespace gr::underlay::solver::kernels {

/// Fills in the problem's data, and each user's largest snr.
void load(const ScaledProblem& problem, const std::vector<NormRange>& ranges, Tables& tables,
          float* strongest);

/// Fills in value, fraction and best, eqs. (28)-(32), and returns the sum of the positive best.
/// With an entry's cost c x + d x^2 at these prices, its value is the maximum over x in [0, 1] of
/// weight * log(1 + snr * x) less that cost. For d = 0, x is the water-filling weight / c - 1 /
/// snr.
///
/// Below `snr_floor` the rate is nearly linear, and the dual nearly has a kink. Such an entry is
/// replaced by one with that snr and a slightly larger rate, so the sum stays an upper bound.
/// Rounding errors, too, only raise values.
double price(Tables& tables, const float* weights, const float* prices, float snr_floor);

/// After price(): the sum over subcarriers of the q-norm of the users' values, q = 2^sharpness,
/// and its derivatives in the prices. Fills in share.
void smooth(Tables& tables, int sharpness, Expansion& result);

/// Writes the table index of each entry whose value is within `width` of its subcarrier's
/// positive best, or equals the best, and returns their count. Needs room for size + max_lanes.
std::size_t shortlist(Tables& tables, float width, std::int32_t* entries);

} // namespace gr::underlay::solver::kernels
