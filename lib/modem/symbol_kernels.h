// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstdint>

/// The vectorised steps of Equaliser, along the data symbols of one subcarrier. A plane has a value
/// for each of them. Complex values are two planes in a row: the real parts, then the imaginary.
namespace gr::underlay::phy::symbol_kernels {

/// A plane's width is a multiple of this.
constexpr int granule = 16;
constexpr int most_width = 256 + 128; // the payload's symbols and the sounding's

/// The equalised symbols of one subcarrier.
struct Symbols {
    int bits;
    int count;
    int width;
    /// The complex symbols, then the squared magnitude of the channel under each.
    float* planes;
};

/// The channel on one subcarrier, apart from the common phase: the sum of terms times polynomials.
struct Channel {
    const gr_complex* terms;
    int orders;
    /// A plane for each term, with zeros after the last symbol.
    const float* polynomials;
};

/// Sets the complex \p turn to exp(-i phases).
void make_turn(const float* phases, int width, float* turn);

/// Sets \p symbols to received[places] times \p turn over the channel. Returns their mean gain.
float divide(const gr_complex* received, const std::int32_t* places, const float* turn,
             const Channel& channel, const Symbols& symbols);

void apply_turn(const float* turn, const Symbols& symbols);

/// The mean of the gain times the squared distance from the nearest point.
float decision_error(const Symbols& symbols);

/// Adds each symbol times the conjugate of its nearest point, its gain and \p weight to the complex
/// \p sums.
void correlate_decisions(const Symbols& symbols, float weight, float* sums);

/// log(P(0) / P(1)) for each bit, at an SNR of the gain over \p noise. \p llrs must have room for
/// the planes' whole width. They are max-log ratios: the difference of the squared distances to the
/// nearest point with a 1 and with a 0, times the SNR. That is piecewise linear in each axis
/// (Tosato and Bisaglia, 2002).
void soften(const Symbols& symbols, float noise, float* llrs);

} // namespace gr::underlay::phy::symbol_kernels
