// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstdint>

/// The simulator's inner loops, for the best vector instructions that the processor has.
namespace gr::underlay::phy::air_kernels {

/// Counts are rounded up to a multiple of this, so buffers need as many spare samples at the end.
constexpr int granule = 16;

/// Samples with their real and imaginary parts apart.
struct Planes {
    float* real;
    float* imaginary;

    Planes operator+(int offset) const { return {real + offset, imaginary + offset}; }
};

/// out[t] += the sum over i of taps[i] * in[t - delays[i]].
void add_filtered(Planes out, Planes in, int count, const gr_complex* taps, const int* delays,
                  int tap_count);

/// A response between two others: before * weight_before + after * weight_after in each bin.
struct Blend {
    const gr_complex* before;
    const gr_complex* after;
    float weight_before;
    float weight_after;
};

/// out += response * in, for \p blocks spectra of \p size bins, which is a multiple of the granule.
void add_products(gr_complex* out, const gr_complex* in, int size, int blocks, Blend response);

/// Writes complex Gaussian noise of power amplitude^2 that depends on \p key alone.
void write_noise(Planes out, int count, float amplitude, std::uint64_t key);

} // namespace gr::underlay::phy::air_kernels
