// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

/// The modulator's inner loops, for the best vector instructions that the processor has. Their
/// results are the same with any. Each count is a multiple of 16.
namespace gr::underlay::phy::modulator_kernels {

/// out[i] = levels[i] * units[i] * amplitudes[i], rounded in that order.
void scale_levels(const std::int8_t* levels, const float* units, const float* amplitudes, int count,
                  float* out);

/// Copies \p values to \p out, and says whether the magnitude of any is above \p limit.
bool copy_and_compare(const float* values, int count, float limit, float* out);

} // namespace gr::underlay::phy::modulator_kernels
