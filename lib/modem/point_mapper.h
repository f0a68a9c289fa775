// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/grant.h"

#include <array>

namespace gr::underlay::phy {

/// Spreads a slot's coded bits over one user's subcarriers: all data symbols of the first holding,
/// then those of the next. It keeps a byte for each point, and gives them out symbol by symbol.
class PointMapper {
public:
    /// \p coded has a byte for each bit that \p holdings carry in so many \p symbols.
    void map(const Bytes& coded, const std::vector<Holding>& holdings, int symbols);

    /// The energy of all points of a holding.
    float energy(std::size_t holding) const { return d_carriers[holding].energy; }
    /// Says where in a spectrum a holding's points go, and how large.
    void place(std::size_t holding, int bin, float amplitude) {
        d_carriers[holding].bin = bin;
        d_carriers[holding].amplitudes = {amplitude, amplitude};
    }
    /// Writes the points of one \p symbol, and leaves the other bins as they are.
    void write(int symbol, gr_complex* spectrum) const;

private:
    struct Carrier {
        const gr_complex* constellation;
        std::array<float, 2> amplitudes; // of I and Q
        int bin;
        float energy;
    };

    void pack(const Bytes& coded);

    Bytes d_packed;
    Bytes d_labels; // the bits of each point, symbol by symbol
    std::vector<Carrier> d_carriers;
};

} // namespace gr::underlay::phy
