// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/seeded_bits.h"
#include "frame/subcarrier_fft.h"
#include "modem/coding/convolutional.h"
#include "modem/constellation.h"
#include "modem/grant_store.h"
#include "modem/symbol_kernels.h"
#include "modem/waveform.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <bitset>
#include <numeric>

namespace gr::underlay::phy {
namespace {

std::shared_ptr<const Grant> grant_for(std::int64_t first, std::int64_t last) {
    auto grant = std::make_shared<Grant>();
    grant->first_slot = first;
    grant->last_slot = last;
    return grant;
}

TEST(Segmentation, UsesTheStandardCrc32) {
    const Bytes digits = {'1', '2', '3', '4', '5', '6', '7', '8', '9'};
    EXPECT_EQ(crc32(digits.data(), digits.size()), 0xcbf43926U);
}

TEST(Interleaver, IsAPermutationAtEveryLength) {
    Interleaver interleaver;
    for (int length = 1; length < 300; ++length) {
        std::vector<std::int32_t> positions = interleaver.positions(length);
        std::sort(positions.begin(), positions.end());
        std::vector<std::int32_t> all(length);
        std::iota(all.begin(), all.end(), 0);
        ASSERT_EQ(positions, all);
    }
}

/// Whether a packet that fills the layout comes back when one coded bit in \p period is inverted.
bool survives(const BlockLayout& layout, std::size_t period, std::int64_t received_slot) {
    Bytes packet(layout.capacity() - packet_framing_bytes);
    SeededBits{1}.scramble(packet.data(), packet.size());
    Segmenter segmenter(1 << 20);
    segmenter.push(packet.data(), packet.size());
    const Bytes sent = BlockEncoder().encode(layout, 5, 0, segmenter);
    std::vector<float> soft(sent.size());
    Interleaver interleaver;
    const std::vector<std::int32_t>& positions = interleaver.positions(layout.coded_bits);
    for (std::size_t i = 0; i < soft.size(); ++i) {
        soft[positions[i]] = (sent[positions[i]] != 0) != (i % period == 7) ? -20 : 20;
    }
    Reassembler reassembler;
    std::vector<Bytes> packets;
    BlockDecoder().decode(layout, received_slot, 0, soft, reassembler, packets);
    return packets.size() == 1 && packets[0] == packet;
}

TEST(BlockCode, CorrectsConfidentErrorsAtEveryRateAndSize) {
    for (int code_rate = 0; code_rate < 3; ++code_rate) {
        for (int coded_bits = 160; coded_bits < 5000; coded_bits += 97) {
            ASSERT_TRUE(survives(BlockLayout(coded_bits, code_rate), 50, 5))
                << coded_bits << " bits at rate " << code_rate;
        }
    }
}

TEST(BlockCode, RefusesTheBlocksOfAnotherSlot) {
    EXPECT_FALSE(survives(BlockLayout(1000, 0), 50, 6));
}

/// The bits of 0, 1, 2 and so on, the lowest first.
Bytes every_symbol(int bits) {
    Bytes input((1 << bits) * bits);
    for (std::size_t i = 0; i < input.size(); ++i) {
        input[i] = (i / bits >> i % bits) & 1;
    }
    return input;
}

TEST(Constellation, HasUnitPowerAndNeighboursDifferInOneBit) {
    for (const int bits : {1, 2, 4, 6, 8}) {
        const int count = 1 << bits;
        const Bytes input = every_symbol(bits);
        std::vector<gr_complex> points(count);
        EXPECT_NEAR(map_symbols(bits, input.data(), count, points.data(), 1), count, 1e-3);
        for (int a = 0; a < count; ++a) {
            for (int b = 0; b < a; ++b) {
                const float distance = std::abs(points[a] - points[b]) / half_distance(bits);
                ASSERT_GT(distance, 1.99);
                ASSERT_TRUE(distance > 2.01 || std::bitset<8>(a ^ b).count() == 1);
            }
        }
    }
}

TEST(Constellation, SoftBitsAreTheMaxLogRatios) {
    for (const int bits : {1, 2, 4, 6, 8}) {
        const int count = 1 << bits;
        const Bytes input = every_symbol(bits);
        std::vector<gr_complex> points(count);
        map_symbols(bits, input.data(), count, points.data(), 1);
        for (int step = 0; step < 100; ++step) {
            const gr_complex symbol = std::polar(0.02F * step, 2.4F * step);
            const float snr = 3;
            constexpr int width = symbol_kernels::granule;
            const int t = step % width;
            std::vector<float> planes(3 * width), all(bits * width);
            planes[t] = symbol.real();
            planes[width + t] = symbol.imag();
            planes[2 * width + t] = 2 * snr;
            symbol_kernels::soften({bits, width, width, planes.data()}, 2, all.data());
            const float* llrs = &all[bits * t];
            for (int bit = 0; bit < bits; ++bit) {
                std::array<float, 2> nearest{1e9, 1e9};
                for (int point = 0; point < count; ++point) {
                    float& own = nearest[(point >> bit) & 1];
                    own = std::min(own, std::norm(symbol - points[point]));
                }
                ASSERT_NEAR(llrs[bit], snr * (nearest[1] - nearest[0]), 1e-3);
            }
        }
    }
}

TEST(PayloadLayout, HasTheReferencesAskedForOnAGridWithoutAmbiguity) {
    for (int symbols = 8; symbols < 384; ++symbols) {
        for (int references = 2; references <= symbols / 2; ++references) {
            const PayloadLayout layout(symbols, references);
            ASSERT_EQ(layout.reference_symbols(), references) << symbols;
            int divisor = 0;
            for (const int time : layout.reference_times) {
                divisor = std::gcd(divisor, time - layout.reference_times[0]);
            }
            ASSERT_EQ(divisor, layout.spacing) << references << " in " << symbols;
            ASSERT_LE(layout.spacing, 10);
        }
    }
}

TEST(Sounding, PeaksStayWithin8DbOfTheMean) {
    for (const Frame& frame : {Frame(), Frame(1, 1, 256, 200)}) {
        const SoundingSequences sequences(frame);
        SubcarrierFft fft(frame);
        std::vector<gr_complex> points(frame.subcarriers());
        for (int slot = 0; slot < 250; ++slot) {
            sequences.generate(slot, 0, points.data());
            const gr_complex* samples = fft.to_samples(points.data());
            for (int t = 0; t < frame.fft_size(); ++t) {
                ASSERT_LT(std::norm(samples[t]), 6.3 * frame.subcarriers());
            }
        }
    }
}

TEST(GrantStore, LetsANewerGrantOverrideOnlyOutOfLockstep) {
    for (const bool lockstep : {false, true}) {
        GrantStore store(lockstep);
        store.advance(0);
        store.add(grant_for(0, 9));
        store.add(grant_for(4, 5));
        store.add(grant_for(2, 4));
        EXPECT_EQ(store.find(4)->first_slot, lockstep ? 0 : 4);
        EXPECT_EQ(store.find(6)->first_slot, 0);
        EXPECT_EQ(store.find(10), nullptr);
    }
}

TEST(GrantStore, IsBoundedBeforeItKnowsTheTimeAndThenForgetsTheFarFuture) {
    GrantStore store(false);
    for (std::int64_t slot = 2 * GrantStore::horizon; slot > 0; --slot) {
        store.add(grant_for(10 * slot, 10 * slot));
    }
    EXPECT_FALSE(store.reaches(10 * GrantStore::horizon + 1));
    store.advance(15);
    EXPECT_EQ(store.first(), 20);
    EXPECT_FALSE(store.reaches(15 + GrantStore::horizon));
}

} // namespace
} // namespace gr::underlay::phy
