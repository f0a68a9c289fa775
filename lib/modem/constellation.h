// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstdint>

/*!
 * BPSK and square Gray-coded QAM of unit mean power. A symbol's bits are those of I, the sign
 * first, then those of Q. A bit is a byte that holds 0 or 1.
 */
namespace gr::underlay::phy {

constexpr int max_bits = 6;
/// The soft bit of which nothing is known. Larger ones favour 1.
constexpr std::uint8_t erased_bit = 128;

/// \throws std::invalid_argument unless \p bits is 1, 2, 4 or 6.
void check_bits(int bits);

/// Half the distance between neighbouring points.
float half_distance(int bits);

/// Maps \p count symbols to every \p stride th place of \p points, and returns their energy.
float map_symbols(int bits, const std::uint8_t* input, int count, gr_complex* points, int stride);

/// The point nearest to each of \p count symbols.
void decide_symbols(int bits, const gr_complex* symbols, int count, gr_complex* points);

/// Soft bits of \p count equalised symbols, each with its own linear \p snr. They are the
/// piecewise-linear max-log likelihood ratios of Tosato and Bisaglia (2002): 4 half_distance snr
/// times the signed distance to the bit's nearest decision boundary.
void soften_symbols(int bits, const gr_complex* symbols, const float* snr, int count,
                    std::uint8_t* soft);

} // namespace gr::underlay::phy
