// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/segmentation.h"

#include <gnuradio/gr_complex.h>
#include <volk/volk_alloc.hh>

namespace gr::underlay::phy {

/// Spreads a slot's coded bits over one user's FFT bins: all data symbols of one bin, then those of
/// the next. It keeps the points as small integers, and gives them out symbol by symbol.
class PointMapper {
public:
    explicit PointMapper(int fft_size);

    /// Begins a slot of so many data \p symbols. \p coded has a byte for each bit.
    void begin(const Bytes& coded, int symbols);
    /// Gives the next coded bits to \p bin, so many for each point, and returns the points' energy.
    float map(int bin, int bits);
    void set_amplitude(int bin, float amplitude) {
        d_amplitudes[2 * bin] = d_amplitudes[2 * bin + 1] = amplitude;
    }

    /// Writes all bins of one \p symbol. Those without an amplitude in this slot are 0.
    void write(int symbol, gr_complex* spectrum) const;

private:
    Bytes d_packed;
    std::size_t d_position = 0; // in bits
    int d_symbols = 0;

    // Each of these has I and Q of every bin in turn. The levels have a row for each symbol.
    std::size_t d_row_length;
    std::vector<std::int8_t> d_levels;
    volk::vector<float> d_units;
    volk::vector<float> d_amplitudes;
};

} // namespace gr::underlay::phy
