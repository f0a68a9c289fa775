// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/convolutional.h"

#include "frame/seeded_bits.h"

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

#include <algorithm>
#include <array>

namespace gr::underlay::phy {
namespace {

// These define the waveform. A longer block has less overhead, but an error in it loses more data.
constexpr int max_block_bytes = 128;
constexpr int short_block_bytes = 16; // below this, a second check byte would cost over 6%
constexpr int constraint_length = 7;
constexpr int tail_bits = constraint_length - 1;
constexpr int max_steps = 8 * max_block_bytes + tail_bits;
const std::vector<int> polynomials = {109, 79}; // 133 and 171 in octal, bits reversed

// gr-fec takes soft bits as bytes, where larger ones favour 1. They use their whole range, and
// reach its ends at a log-likelihood ratio of about 10.
constexpr std::uint8_t erased_bit = 128;
constexpr float steps_per_nat = 12;
constexpr float most_steps = 127;

using Block = std::array<std::uint8_t, max_block_bytes>;
using MotherBits = std::array<std::uint8_t, 2 * 8 * (max_block_bytes + 1)>;

int block_bytes(const BlockLayout& layout) {
    return layout.segment_bytes + layout.check_bytes;
}

/// Calls \p keep with each place in a block's rate-1/2 code that puncturing leaves.
template <typename Keep>
void for_each_kept(const BlockLayout& layout, Keep keep) {
    const int period = 2 * (layout.code_rate + 1);
    const int length = 2 * (8 * block_bytes(layout) + tail_bits);
    for (int start = 0; start < length; start += period) {
        keep(start);
        keep(start + 1);
        if (period > 2 && start + 2 < length) {
            keep(start + 2);
        }
        if (period > 4 && start + 5 < length) {
            keep(start + 5);
        }
    }
}

/// The encoder's output for each byte alone: 16 coded bits, then the 12 of its tail.
using ByteResponses = std::array<std::array<std::uint8_t, 32>, 256>;

ByteResponses byte_responses() {
    const auto encoder =
        fec::code::cc_encoder::make(8, constraint_length, 2, polynomials, 0, CC_TERMINATED);
    ByteResponses responses{};
    for (int byte = 0; byte < 256; ++byte) {
        std::array<std::uint8_t, 8> bits{};
        for (int bit = 0; bit < 8; ++bit) {
            bits[bit] = (byte >> bit) & 1;
        }
        encoder->generic_work(bits.data(), responses[byte].data());
    }
    return responses;
}

// The code is linear, so a block's code word is the sum modulo 2 of those of its bytes. Adding them
// from a table is faster than gr-fec's encoder, which works bit by bit.
void convolve(const Block& block, int bytes, MotherBits& mother) {
    static const ByteResponses responses = byte_responses();
    for (int i = 0; i <= bytes; ++i) {
        const auto& own = responses[i < bytes ? block[i] : 0];
        const auto& earlier = responses[i > 0 ? block[i - 1] : 0];
        for (int bit = 0; bit < 16; ++bit) {
            mother[16 * i + bit] = own[bit] ^ earlier[16 + bit];
        }
    }
}

SeededBits scrambler(std::int64_t slot, int user) {
    return {static_cast<std::uint64_t>(slot), static_cast<std::uint64_t>(user)};
}

/// Adds the check of a block's segment to the bytes after it, modulo 2.
void add_check(const BlockLayout& layout, Block& block) {
    const std::uint32_t crc = crc32(block.data(), layout.segment_bytes);
    for (int i = 0; i < layout.check_bytes; ++i) {
        block[layout.segment_bytes + i] ^= static_cast<std::uint8_t>(crc >> (8 * i));
    }
}

} // namespace

BlockLayout::BlockLayout(int coded_bits, int code_rate)
    : coded_bits(coded_bits), code_rate(code_rate) {
    const auto steps_in = [=](int bits) { return bits * (code_rate + 1) / (code_rate + 2); };
    const int count = std::max(1, (steps_in(coded_bits) + max_steps - 1) / max_steps);
    const int bytes = (steps_in(coded_bits / count) - tail_bits) / 8;
    // Packets have a CRC of their own, so a short block can afford a weak check.
    const int check = bytes < short_block_bytes ? 1 : 2;
    if (bytes - check >= 2) {
        blocks = count;
        segment_bytes = bytes - check;
        check_bytes = check;
    }
}

const Bytes& BlockEncoder::encode(const BlockLayout& layout, std::int64_t slot, int user,
                                  Segmenter& segmenter) {
    d_interleaved.resize(layout.coded_bits);
    std::uint8_t* const output = d_interleaved.data();
    const std::int32_t* position = d_interleaver.positions(layout.coded_bits).data();
    const std::int32_t* const end = position + layout.coded_bits;
    SeededBits random = scrambler(slot, user);
    const int bytes = block_bytes(layout);
    for (int b = 0; b < layout.blocks; ++b) {
        Block block{};
        segmenter.fill(block.data(), layout.segment_bytes);
        add_check(layout, block);
        random.scramble(block.data(), bytes);
        MotherBits mother;
        convolve(block, bytes, mother);
        for_each_kept(layout, [&](int i) { output[*position++] = mother[i]; });
    }
    while (position < end) {
        output[*position++] = random.next() & 1U;
    }
    return d_interleaved;
}

BlockDecoder::BlockDecoder()
    : d_decoder(fec::code::cc_decoder::make(8 * max_block_bytes, constraint_length, 2, polynomials,
                                            0, 0, CC_TERMINATED)) {}

int BlockDecoder::decode(const BlockLayout& layout, std::int64_t slot, int user,
                         const std::vector<float>& llrs, Reassembler& reassembler,
                         std::vector<Bytes>& packets) {
    d_soft.resize(llrs.size());
    std::transform(llrs.begin(), llrs.end(), d_soft.begin(), [](float llr) {
        const float steps = std::min(std::max(steps_per_nat * llr, -most_steps), most_steps);
        return static_cast<std::uint8_t>(erased_bit - steps);
    });
    const std::uint8_t* const input = d_soft.data();
    const std::int32_t* position = d_interleaver.positions(layout.coded_bits).data();
    SeededBits random = scrambler(slot, user);
    const int bytes = block_bytes(layout);
    int errors = 0;
    for (int b = 0; b < layout.blocks; ++b) {
        MotherBits mother;
        mother.fill(erased_bit);
        for_each_kept(layout, [&](int i) { mother[i] = input[*position++]; });
        std::array<std::uint8_t, max_steps> bits;
        d_decoder->set_frame_size(8 * bytes);
        d_decoder->generic_work(mother.data(), bits.data());
        Block block{};
        for (int i = 0; i < bytes; ++i) {
            for (int bit = 0; bit < 8; ++bit) {
                block[i] |= bits[8 * i + bit] << bit;
            }
        }
        random.scramble(block.data(), bytes);
        add_check(layout, block);
        if (block[layout.segment_bytes] == 0 && block[bytes - 1] == 0) {
            reassembler.read(block.data(), layout.segment_bytes, packets);
        } else {
            ++errors;
        }
    }
    return errors;
}

} // namespace gr::underlay::phy
