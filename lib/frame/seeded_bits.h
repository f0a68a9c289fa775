// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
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
        for (std::size_t start = 0; start < length; start += 8) {
            const std::uint64_t word = next();
            for (std::size_t i = 0; i < std::min<std::size_t>(8, length - start); ++i) {
                bytes[start + i] ^= static_cast<std::uint8_t>(word >> (8 * i));
            }
        }
    }

private:
    std::uint64_t d_state = 0;
};

} // namespace gr::underlay::phy
