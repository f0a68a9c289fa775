// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/newton.h"
#include "solver/tables.h"

#include <cmath>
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
///
/// Most vectors of most users are far from the best. One whose values are all proven to be below
/// `least_ratio` times a positive best may get the value -1 instead, and no fraction.
double price(Tables& tables, const float* weights, const float* prices, float snr_floor,
             float least_ratio);

/// An entry holds no share if its value is below this times the best. It would be under exp(-10).
inline float least_sharing_ratio(int sharpness) {
    return std::exp(-10 / static_cast<float>(1 << sharpness));
}

/// After price(): the sum over subcarriers of the q-norm of the users' values, q = 2^sharpness,
/// and its derivatives in the prices. Fills in share.
void smooth(Tables& tables, int sharpness, Expansion& result);

/// Writes the table index of each entry whose value is within `width` of its subcarrier's
/// positive best, or equals the best, and returns their count. Needs room for size + max_lanes.
std::size_t shortlist(Tables& tables, float width, std::int32_t* entries);

/// The doubles that solve_positive() needs after its matrix.
constexpr std::size_t solve_padding = 8;

/// Solves matrix * x = right in place, or returns false if the matrix is not positive definite. It
/// is column-major, and only its lower triangle counts. Of the first `diagonal` rows, only the
/// diagonal does.
bool solve_positive(std::size_t size, std::size_t diagonal, double* matrix, double* right);

} // namespace gr::underlay::solver::kernels
