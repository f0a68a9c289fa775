// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace gr::underlay::ldpc {

/// A non-zero block of a base graph, with its shift for each of the 8 sets of lifting sizes.
struct Entry {
    std::uint8_t row, column;
    std::array<std::uint16_t, 8> shifts;
};

/// Table 5.3.2-2 or 5.3.2-3 of 3GPP TS 38.212, for \p number 1 or 2; by row, then by column.
const std::vector<Entry>& base_graph_entries(int number);

} // namespace gr::underlay::ldpc
