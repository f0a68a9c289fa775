// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cmath>
#include <cstdint>

/*!
 * BPSK and square Gray-coded QAM of unit mean power. A symbol's bits are those of I, the sign
 * first, then those of Q. A bit is a byte that holds 0 or 1.
 */
namespace gr::underlay::phy {

constexpr int max_bits = 8;
/// Under grants of version 1.
constexpr int most_convolutional_bits = 6;

/// \throws std::invalid_argument unless \p bits is 1, 2, 4, 6 or 8.
void check_bits(int bits);

/// Half the distance between neighbouring points.
inline float half_distance(int bits) {
    return bits == 1 ? 1.0F : std::sqrt(1.5F / static_cast<float>((1 << bits) - 1));
}

/// The variance of the points' power.
inline float power_variance(int bits) {
    const auto points = static_cast<float>(1 << bits);
    return bits == 1 ? 0.0F : 0.4F * (points - 4) / (points - 1);
}

/// Maps \p count symbols to every \p stride th place of \p points, and returns their energy.
float map_symbols(int bits, const std::uint8_t* input, int count, gr_complex* points, int stride);

} // namespace gr::underlay::phy
