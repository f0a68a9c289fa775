// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>

/// The vectorised passes that shift a signal in frequency and in time.
namespace gr::underlay::phy::stream_kernels {

using Sample = std::complex<float>;

/// out[t] = in[t] first exp(j radians t). The two may be the same.
void spin(const Sample* in, int count, std::complex<double> first, double radians, Sample* out);

/// out[t] is the sum over k of taps[k] in[t + k]. The two must not overlap.
void weigh(const Sample* in, int count, const float* taps, int tap_count, Sample* out);

} // namespace gr::underlay::phy::stream_kernels
