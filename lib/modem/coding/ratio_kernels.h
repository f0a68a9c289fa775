// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

/// The vectorised steps of SoftBuffer, on log-likelihood ratios.
namespace gr::underlay::phy::ratio_kernels {

/// Limits \p llrs to \p largest in magnitude. Returns the mutual information that they hold, in
/// bits: the sum of 1 - H(1 / (1 + exp|L|)), with H the binary entropy.
float limit_and_measure(float* llrs, int count, float largest);

} // namespace gr::underlay::phy::ratio_kernels
