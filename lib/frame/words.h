// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <cstring>

/// Eight bytes at a time, the first of them lowest, at any alignment.
namespace gr::underlay::phy {

constexpr int word_bytes = 8;

inline std::uint64_t low_byte_first(std::uint64_t word) {
    return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? word : __builtin_bswap64(word);
}

inline std::uint64_t load_word(const std::uint8_t* bytes) {
    std::uint64_t word = 0;
    std::memcpy(&word, bytes, word_bytes);
    return low_byte_first(word);
}

inline void store_word(std::uint64_t word, std::uint8_t* bytes) {
    word = low_byte_first(word);
    std::memcpy(bytes, &word, word_bytes);
}

/// Bit i of the result is byte i of \p bits, whose bytes are 0 or 1.
inline std::uint8_t packed_bits(std::uint64_t bits) {
    return static_cast<std::uint8_t>(bits * 0x0102040810204080U >> 56U);
}

/// The reverse.
inline std::uint64_t spread_bits(std::uint8_t byte) {
    constexpr std::uint64_t ones = 0x0101010101010101U;
    return ((byte * ones & 0x8040201008040201U) + 0x7f * ones) >> 7U & ones;
}

} // namespace gr::underlay::phy
