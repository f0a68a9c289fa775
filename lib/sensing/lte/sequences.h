// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/numerology.h"

#include <gnuradio/gr_complex.h>

#include <array>
#include <cstdint>
#include <vector>

/// The known signals of an LTE cell, from 3GPP TS 36.211. A cell's id is 3 * group + sector.
namespace gr::underlay::phy::lte {

constexpr int sectors = 3;
constexpr int cell_groups = cell_ids / sectors;
/// Element n of a synchronisation signal lies on subcarrier_bin(n, sync_length).
constexpr int sync_length = 62;

/// Section 6.11.1: the primary synchronisation signal (PSS) of \p sector, 0 to 2.
std::array<gr_complex, sync_length> pss(int sector);
/// Section 6.11.2: the secondary one (SSS), as +-1, in a frame's first or second half.
std::array<float, sync_length> sss(int cell_id, bool second_half);

/// Section 7.2: the first \p length bits of the Gold sequence with c_init = \p seed.
std::vector<std::uint8_t> gold_sequence(std::uint32_t seed, int length);

/// Subcarriers from one reference signal of a port to the next in the same symbol.
constexpr int crs_spacing = 6;

/*!
 * Section 6.10.1: the cell-specific reference signals (CRS) on the middle resource blocks of a
 * cell. They do not depend on how wide the cell is, so \p resource_blocks is what is looked at.
 *
 * Value m of a symbol lies on subcarrier first_subcarrier() + 6 * m of subcarriers(). All of a
 * frame's values are computed at construction, in about 20 us for six resource blocks.
 */
class ReferenceSignals {
public:
    ReferenceSignals(int cell_id, bool extended_prefix, int resource_blocks = central_blocks);

    int subcarriers() const { return d_count * crs_spacing; }
    /// Values in a symbol, for one port.
    int count() const { return d_count; }
    /// The symbols of a subframe that carry \p port's signals, in order: four for ports 0 and 1,
    /// and two for ports 2 and 3.
    const std::vector<int>& symbols(int port) const { return d_symbols[port / 2]; }
    bool carries(int port, int symbol) const;
    /// 0 to 5, for one of symbols(port).
    int first_subcarrier(int port, int symbol) const;
    /// count() values of magnitude 1, the same for each port that the symbol carries.
    const gr_complex* values(int subframe, int symbol) const {
        return &d_values[row(subframe, symbol)];
    }

private:
    int row(int subframe, int symbol) const;

    int d_shift;
    int d_slot_symbols;
    int d_count;
    std::array<std::vector<int>, 2> d_symbols;
    std::vector<gr_complex> d_values;
};

/// Section 7.1.2: the QPSK point of two bits.
inline gr_complex qpsk_of(unsigned first, unsigned second) {
    constexpr auto part = static_cast<float>(M_SQRT1_2);
    return {first != 0 ? -part : part, second != 0 ? -part : part};
}

} // namespace gr::underlay::phy::lte
