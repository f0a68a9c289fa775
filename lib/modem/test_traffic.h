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

    /// \p bytes must be zeros.
    void write(std::uint32_t sequence, std::uint8_t* bytes, std::size_t size) const {
        SeededBits{d_seed, d_user, sequence, size}.scramble(bytes, size);
        for (int i = 0; i < sequence_bytes; ++i) {
            bytes[i] = static_cast<std::uint8_t>(sequence >> (8 * i));
        }
    }

    Bytes packet(std::uint32_t sequence, std::size_t size) const {
        Bytes bytes(size);
        write(sequence, bytes.data(), size);
        return bytes;
    }

    /// The sequence number of an intact packet; none for any other bytes.
    std::optional<std::uint32_t> identify(const std::uint8_t* bytes, std::size_t size) const {
        if (size < min_bytes) {
            return std::nullopt;
        }
        const auto sequence = static_cast<std::uint32_t>(load_word(bytes));
        SeededBits random{d_seed, d_user, sequence, size};
        std::uint64_t errors = (load_word(bytes) ^ random.next()) >> (8 * sequence_bytes);
        std::size_t at = word_bytes;
        for (; at + word_bytes <= size; at += word_bytes) {
            errors |= load_word(bytes + at) ^ random.next();
        }
        for (std::uint64_t word = random.next(); at < size; ++at, word >>= 8U) {
            errors |= bytes[at] ^ (word & 0xffU);
        }
        return errors == 0 ? std::optional(sequence) : std::nullopt;
    }

    std::optional<std::uint32_t> identify(const Bytes& bytes) const {
        return identify(bytes.data(), bytes.size());
    }

private:
    static constexpr int sequence_bytes = 4;
    std::uint64_t d_seed;
    std::uint64_t d_user;
};

} // namespace gr::underlay::phy
