// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <optional>

/// The master information block (MIB) of 3GPP TS 36.331, and its code: TS 36.212 section 5.3.1.
namespace gr::underlay::phy::lte {

/// The widths that a cell can have, in resource blocks.
constexpr std::array<int, 6> cell_widths{6, 15, 25, 50, 75, 100};
/// The frames that carry one MIB, from a frame number that is a multiple of this.
constexpr int mib_frames = 4;

struct Mib {
    /// One of cell_widths.
    int resource_blocks = 6;
    /// 1, 2 or 4, which the CRC's mask tells.
    int ports = 1;
    /// 0 to 1023. The block holds its upper eight bits, and the scrambling tells the rest.
    int frame_number = 0;
    /// The three bits of phich-Config.
    int phich = 0;
    /// The last ten bits. Cells that serve LTE-M use some of them.
    int spare = 0;
};

/// The 24 bits, the first of them in bit 23.
std::uint32_t pack_mib(const Mib& mib);

/// The 24 bits and their CRC at rate 1/3. Rate matching only repeats these.
constexpr int mib_coded_bits = 120;

/// In the order of the rate matcher's circular buffer.
std::array<std::uint8_t, mib_coded_bits> encode_mib(const Mib& mib);

/// From soft bits in that order, positive for 0, at any scale. Empty unless the CRC holds under
/// the mask of \p ports and the width is legal, which noise achieves once in 87,000 calls. The
/// frame number is a multiple of four.
std::optional<Mib> decode_mib(const std::array<float, mib_coded_bits>& soft, int ports);

} // namespace gr::underlay::phy::lte
