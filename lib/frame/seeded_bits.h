// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/words.h"

#include <cstddef>
#include <cstdint>
#include <initializer_list>

namespace gr::underlay::phy {

/// The SplitMix64 generator (Steele, Lea and Flood, 2014), seeded by a list of keys. Both ends of
/// a link regenerate its bits in every slot, so it must be cheap to seed and the same everywhere.
class SeededBits {
public:
    SeededBits(std::initializer_list<std::uint64_t> keys) {
        for (const std::uint64_t key : keys) {
            d_state = next() ^ key;
        }
    }

    std::uint64_t next() {
        std::uint64_t word = d_state += 0x9e3779b97f4a7c15U;
        word = (word ^ (word >> 30U)) * 0xbf58476d1ce4e5b9U;
        word = (word ^ (word >> 27U)) * 0x94d049bb133111ebU;
        return word ^ (word >> 31U);
    }

    /// Adds the next bits to \p bytes, modulo 2.
    void scramble(std::uint8_t* bytes, std::size_t length) {
        SeededBits own = *this; // which the compiler knows that no byte overlaps
        for (; length >= word_bytes; length -= word_bytes, bytes += word_bytes) {
            store_word(load_word(bytes) ^ own.next(), bytes);
        }
        for (std::uint64_t word = length > 0 ? own.next() : 0; length > 0; --length, word >>= 8U) {
            *bytes++ ^= static_cast<std::uint8_t>(word);
        }
        *this = own;
    }

private:
    std::uint64_t d_state = 0;
};

} // namespace gr::underlay::phy
