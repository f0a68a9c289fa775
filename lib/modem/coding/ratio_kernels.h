// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

/// The vectorised steps of SoftBuffer, on log-likelihood ratios.
namespace gr::underlay::phy::ratio_kernels {

/// Adds llrs[positions[i]] to sums[i], and limits the result to \p largest in magnitude.
void combine(const float* llrs, const std::int32_t* positions, int count, float largest,
             float* sums);

/// In bits: the sum of 1 - H(1 / (1 + exp|L|)), with H the binary entropy.
float mutual_information(const float* llrs, int count);

} // namespace gr::underlay::phy::ratio_kernels
