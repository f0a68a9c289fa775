// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::underlay::phy {

/// CRC-16/CCITT-FALSE: polynomial 0x1021, starting from all ones, high bit first.
std::uint16_t crc16(const std::uint8_t* bytes, std::size_t length);

/// The CRC-32 of Ethernet.
std::uint32_t crc32(const std::uint8_t* bytes, std::size_t length);

} // namespace gr::underlay::phy
