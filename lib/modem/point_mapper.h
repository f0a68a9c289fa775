// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/grant.h"

namespace gr::underlay::phy {

/// Spreads a slot's coded bits over one user's subcarriers: all data symbols of the first holding,
/// then those of the next. It keeps a byte for each point, and gives them out symbol by symbol.
class PointMapper {
public:
    /// \p coded has a byte for each bit that \p holdings carry in so many \p symbols.
    void map(const Bytes& coded, const std::vector<Holding>& holdings, int symbols);

    /// The energy of all points of a holding.
    float energy(std::size_t holding) const { return d_energies[holding]; }
    gr_complex point(int symbol, std::size_t holding) const {
        return d_constellations[holding][d_labels[symbol * d_energies.size() + holding]];
    }

private:
    void pack(const Bytes& coded);

    Bytes d_packed;
    Bytes d_labels; // the bits of each point, symbol by symbol
    std::vector<const gr_complex*> d_constellations;
    std::vector<float> d_energies;
};

} // namespace gr::underlay::phy
