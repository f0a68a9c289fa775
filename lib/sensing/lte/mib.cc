// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/mib.h"

#include <boost/crc.hpp>

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy::lte {
namespace {

constexpr int mib_crc_bits = 16;
constexpr int mib_word_bits = mib_coded_bits / 3;
/// Section 5.1.3.1, with the newest bit in bit 6.
constexpr std::array<unsigned, 3> tail_biting_taps{0133, 0171, 0165};
constexpr int tail_biting_states = 64;

std::uint64_t with_masked_crc(std::uint32_t payload, int ports) {
    boost::crc_optimal<mib_crc_bits, 0x1021> crc;
    for (const unsigned shift : {16U, 8U, 0U}) {
        crc.process_byte(static_cast<unsigned char>(payload >> shift));
    }
    constexpr std::array<unsigned, 3> masks{0x0000, 0xffff, 0x5555};
    return (std::uint64_t{payload} << mib_crc_bits) | (crc.checksum() ^ masks.at(ports / 2));
}

/// Section 5.1.4.2: where each bit of one of the three streams lies after the interleaver.
constexpr std::array<int, mib_word_bits> interleaved_mib_places() {
    constexpr int columns = 32;
    constexpr int padding = 2 * columns - mib_word_bits;
    constexpr std::array<int, columns> order{1,  17, 9,  25, 5,  21, 13, 29, 3,  19, 11,
                                             27, 7,  23, 15, 31, 0,  16, 8,  24, 4,  20,
                                             12, 28, 2,  18, 10, 26, 6,  22, 14, 30};
    std::array<int, mib_word_bits> places{};
    int next = 0;
    for (const int column : order) {
        for (const int bit : {column - padding, column + columns - padding}) {
            if (bit >= 0) {
                places[bit] = next++;
            }
        }
    }
    return places;
}
constexpr auto mib_places = interleaved_mib_places();

/// What each output of the encoder is, as +-1, when a 0 enters state 2 * i.
constexpr auto tail_biting_signs = [] {
    std::array<std::array<float, tail_biting_states / 2>, 3> signs{};
    for (unsigned stream = 0; stream < signs.size(); ++stream) {
        for (unsigned i = 0; i < tail_biting_states / 2; ++i) {
            signs[stream][i] = __builtin_parity(2 * i & tail_biting_taps[stream]) != 0 ? -1 : 1;
        }
    }
    return signs;
}();

/// Viterbi's algorithm around the circle of a tail-biting code. gr-fec decodes only rate 1/2.
std::uint64_t likeliest_mib_word(const std::array<float, mib_coded_bits>& soft) {
    // A lap before and a lap after the one that counts. That is over five constraint lengths, in
    // which the unknown state at either end is forgotten.
    constexpr int steps = 3 * mib_word_bits;
    constexpr int half = tail_biting_states / 2;
    std::array<std::array<std::uint8_t, tail_biting_states>, steps> from_odd;
    std::array<float, tail_biting_states> metrics{};
    for (int step = 0; step < steps; ++step) {
        const float* heard = &soft[mib_places[step % mib_word_bits]];
        const std::array<float, tail_biting_states> before = metrics;
        for (int i = 0; i < half; ++i) {
            // Every output depends on the newest and the oldest bit, so either turns its sign.
            const float branch = heard[0] * tail_biting_signs[0][i] +
                                 heard[mib_word_bits] * tail_biting_signs[1][i] +
                                 heard[2 * mib_word_bits] * tail_biting_signs[2][i];
            const float even = before[2 * i];
            const float odd = before[2 * i + 1];
            metrics[i] = std::max(even + branch, odd - branch);
            metrics[i + half] = std::max(even - branch, odd + branch);
            from_odd[step][i] = static_cast<std::uint8_t>(even + branch < odd - branch);
            from_odd[step][i + half] = static_cast<std::uint8_t>(even - branch < odd + branch);
        }
    }
    auto state = std::max_element(metrics.begin(), metrics.end()) - metrics.begin();
    std::uint64_t word = 0;
    for (int step = steps - 1; step >= mib_word_bits; --step) {
        if (step < 2 * mib_word_bits && state >= half) {
            word |= std::uint64_t{1} << (2 * mib_word_bits - 1 - step);
        }
        state = 2 * (state % half) + from_odd[step][state];
    }
    return word;
}

} // namespace

std::uint32_t pack_mib(const Mib& mib) {
    const auto width = std::find(cell_widths.begin(), cell_widths.end(), mib.resource_blocks) -
                       cell_widths.begin();
    return (width << 21) | (mib.phich << 18) | (mib.frame_number / mib_frames << 10) | mib.spare;
}

std::array<std::uint8_t, mib_coded_bits> encode_mib(const Mib& mib) {
    const std::uint64_t word = with_masked_crc(pack_mib(mib), mib.ports);
    std::array<std::uint8_t, mib_coded_bits> coded{};
    unsigned recent = 0;
    // The first lap leaves the word's last bits in the register, as tail biting asks.
    for (int step = 0; step < 2 * mib_word_bits; ++step) {
        const int bit = step % mib_word_bits;
        recent = (recent >> 1U) | (((word >> (mib_word_bits - 1 - bit)) & 1U) << 6U);
        for (int stream = 0; stream < 3; ++stream) {
            coded[stream * mib_word_bits + mib_places[bit]] =
                __builtin_parity(recent & tail_biting_taps[stream]);
        }
    }
    return coded;
}

std::optional<Mib> decode_mib(const std::array<float, mib_coded_bits>& soft, int ports) {
    // Silence and NaN would decode to all zeros, which is a legal MIB with a right CRC.
    if (std::count_if(soft.begin(), soft.end(), [](float bit) { return std::isnormal(bit); }) <
        2 * mib_word_bits) {
        return std::nullopt;
    }
    const std::uint64_t word = likeliest_mib_word(soft);
    const auto payload = static_cast<std::uint32_t>(word >> mib_crc_bits);
    const std::size_t width = payload >> 21U;
    if (word != with_masked_crc(payload, ports) || width >= cell_widths.size()) {
        return std::nullopt;
    }
    const auto field = [payload](unsigned lowest, unsigned bits) {
        return static_cast<int>((payload >> lowest) & ((1U << bits) - 1));
    };
    return Mib{cell_widths[width], ports, field(10, 8) * mib_frames, field(18, 3), field(0, 10)};
}

} // namespace gr::underlay::phy::lte
