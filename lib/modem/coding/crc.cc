// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/crc.h"

#include "frame/words.h"

#include <array>

// Slicing by 8: the remainder is linear in the message, so each byte of a word is looked up on its
// own. A remainder is held so that its low byte meets the next byte of the message.
namespace gr::underlay::phy {
namespace {

/// Entry [k][b] is the remainder of byte b, followed by k bytes of 0.
template <typename T>
using CrcTables = std::array<std::array<T, 256>, word_bytes>;

template <typename T, typename OfByte>
constexpr CrcTables<T> crc_tables(OfByte remainder) {
    CrcTables<T> tables{};
    for (unsigned byte = 0; byte < 256; ++byte) {
        tables[0][byte] = remainder(byte);
    }
    for (int k = 1; k < word_bytes; ++k) {
        for (unsigned byte = 0; byte < 256; ++byte) {
            tables[k][byte] = tables[k - 1][byte] >> 8U ^ tables[0][tables[k - 1][byte] & 0xffU];
        }
    }
    return tables;
}

constexpr auto crc16_tables = crc_tables<std::uint16_t>([](unsigned byte) {
    unsigned value = byte << 8U;
    for (int bit = 0; bit < 8; ++bit) {
        value = value << 1U ^ ((value & 0x8000U) != 0 ? 0x1021U : 0);
    }
    return __builtin_bswap16(static_cast<std::uint16_t>(value));
});

constexpr auto crc32_tables = crc_tables<std::uint32_t>([](std::uint32_t value) {
    for (int bit = 0; bit < 8; ++bit) {
        value = value >> 1U ^ ((value & 1U) != 0 ? 0xedb88320U : 0);
    }
    return value;
});

template <typename T>
T crc_remainder(const CrcTables<T>& tables, const std::uint8_t* bytes, std::size_t length) {
    auto value = static_cast<T>(~T{0});
    for (; length >= word_bytes; length -= word_bytes, bytes += word_bytes) {
        const std::uint64_t word = load_word(bytes) ^ value;
        value = 0;
        for (int k = 0; k < word_bytes; ++k) {
            value ^= tables[k][word >> (8 * (word_bytes - 1 - k)) & 0xffU];
        }
    }
    for (; length > 0; --length) {
        value = value >> 8U ^ tables[0][(value ^ *bytes++) & 0xffU];
    }
    return value;
}

} // namespace

std::uint16_t crc16(const std::uint8_t* bytes, std::size_t length) {
    return __builtin_bswap16(crc_remainder(crc16_tables, bytes, length));
}

std::uint32_t crc32(const std::uint8_t* bytes, std::size_t length) {
    return ~crc_remainder(crc32_tables, bytes, length);
}

} // namespace gr::underlay::phy
