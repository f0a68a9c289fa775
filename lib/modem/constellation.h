// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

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
float half_distance(int bits);

/// The variance of the points' power.
float power_variance(int bits);

/// Maps \p count symbols to every \p stride th place of \p points, and returns their energy.
float map_symbols(int bits, const std::uint8_t* input, int count, gr_complex* points, int stride);

/// The point nearest to each of \p count symbols.
void decide_symbols(int bits, const gr_complex* symbols, int count, gr_complex* points);

/// log(P(0) / P(1)) for each bit of \p count equalised symbols, each with its own linear \p snr.
/// They are max-log ratios: the difference of the squared distances to the nearest point with a 1
/// and with a 0, times the SNR. That is piecewise linear in each axis (Tosato and Bisaglia, 2002).
void soften_symbols(int bits, const gr_complex* symbols, const float* snr, int count, float* llrs);

} // namespace gr::underlay::phy
