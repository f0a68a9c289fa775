// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <random>
#include <vector>

namespace gr::underlay::phy {

/// A generator of its own for each \p stream of one \p seed.
inline std::mt19937_64 seeded(std::uint64_t seed, std::initializer_list<int> stream) {
    std::vector<std::uint32_t> words{static_cast<std::uint32_t>(seed),
                                     static_cast<std::uint32_t>(seed >> 32U)};
    words.insert(words.end(), stream.begin(), stream.end());
    std::seed_seq sequence(words.begin(), words.end());
    return std::mt19937_64(sequence);
}

} // namespace gr::underlay::phy
