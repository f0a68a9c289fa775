// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

/// The receiver's vectorised passes over samples. A complex number counts as two values.
namespace gr::underlay::phy::sample_kernels {

/// The largest of the biased exponents, which is also right for NaN.
int peak_exponent(const float* values, int count);

void scale(const float* values, int count, float factor, float* products);

void multiply(const float* values, const float* factors, int count, float* products);

/// Subtracts i times \p values from \p sums, as complex numbers.
void subtract_turned(const float* values, int count, float* sums);

float sum_of_squares(const float* values, int count);

} // namespace gr::underlay::phy::sample_kernels
