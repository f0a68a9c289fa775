// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/seeded_bits.h"
#include "modem/segmentation.h"

#include <optional>

namespace gr::underlay::phy {

/// Packets that follow from a seed: a sequence number of 4 bytes, low first, then random bytes.
class TestTraffic {
public:
    static constexpr int min_bytes = 8;

    TestTraffic(std::uint64_t seed, std::uint64_t user) : d_seed(seed), d_user(user) {}

    /// Uniform from \p least to \p most.
    int size(std::uint32_t sequence, int least, int most) const {
        return least + static_cast<int>(SeededBits{d_seed, d_user, sequence}.next() %
                                        static_cast<std::uint64_t>(most - least + 1));
    }

    Bytes packet(std::uint32_t sequence, std::size_t size) const {
        Bytes bytes(size);
        SeededBits{d_seed, d_user, sequence, size}.scramble(bytes.data(), size);
        for (int i = 0; i < sequence_bytes; ++i) {
            bytes[i] = static_cast<std::uint8_t>(sequence >> (8 * i));
        }
        return bytes;
    }

    /// The sequence number of an intact packet; none for any other bytes.
    std::optional<std::uint32_t> identify(const Bytes& bytes) const {
        if (bytes.size() < min_bytes) {
            return std::nullopt;
        }
        std::uint32_t sequence = 0;
        for (int i = 0; i < sequence_bytes; ++i) {
            sequence |= std::uint32_t{bytes[i]} << (8 * i);
        }
        return bytes == packet(sequence, bytes.size()) ? std::optional(sequence) : std::nullopt;
    }

private:
    static constexpr int sequence_bytes = 4;
    std::uint64_t d_seed;
    std::uint64_t d_user;
};

} // namespace gr::underlay::phy
