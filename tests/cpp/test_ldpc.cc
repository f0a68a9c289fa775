// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/ldpc/decoder.h"
#include "modem/coding/ldpc/rate_matching.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <random>

namespace gr::underlay::ldpc {
namespace {

// One decoder serves every size, so what an earlier block left in its memory must not matter.
TEST(Ldpc, EveryInstructionSetDecodesAlike) {
    std::mt19937 random(1);
    std::normal_distribution<float> noise;
    Decoder decoder;
    for (const auto& [graph, count] : {std::pair{1, 2300}, {2, 12}, {2, 700}, {1, 720}, {2, 100}}) {
        const Code code(graph, count);
        const RateMatching matching(code, 4 * count, 0, 4);
        Bits bits(count);
        std::generate(bits.begin(), bits.end(), [&] { return random() % 2; });
        for (const float amplitude : {0.3F, 1.5F}) { // hopeless, and ample
            std::vector<float> received, llrs(code.codeword_bits());
            for (const std::uint8_t bit : matching.select(code.encode(bits.data()))) {
                received.push_back(2 * amplitude *
                                   ((bit != 0 ? -amplitude : amplitude) + noise(random)));
            }
            matching.combine(received.data(), llrs.data());
            Bits tuned(count), other(count);
            EXPECT_EQ(decoder.decode(code, llrs.data(), llrs.size(), 5, tuned.data()),
                      amplitude > 1);
            EXPECT_EQ(tuned == bits, amplitude > 1);
            for (const auto target : std::array<std::int64_t, 2>{
                     HWY_EMU128 | HWY_SCALAR, hwy::SupportedTargets() & ~HWY_AVX3}) {
                hwy::SetSupportedTargetsForTest(target);
                decoder.decode(code, llrs.data(), llrs.size(), 5, other.data());
                hwy::SetSupportedTargetsForTest(0);
                EXPECT_EQ(other, tuned);
            }
        }
    }
}

// Half the bits are nearly unknown, as with 256-QAM at a low SNR. Their checks stay unsatisfied.
TEST(Ldpc, GivesUpOnFewBlocksThatItWouldDecodeAtALowRate) {
    std::mt19937 random(1);
    std::normal_distribution<float> noise;
    const Code code(2, 3000);
    Decoder patient, hasty(true);
    Bits bits(code.info_bits());
    int decodable = 0, decoded = 0;
    for (int block = 0; block < 30; ++block) {
        std::vector<float> llrs(code.codeword_bits());
        for (int i = 2 * code.lifting_size(); i < code.codeword_bits(); ++i) {
            const float amplitude = random() % 2 == 0 ? 0.96F : 0.1F;
            llrs[i] = 2 * amplitude * (amplitude + noise(random));
        }
        decodable += patient.decode(code, llrs.data(), llrs.size(), 20, bits.data()) ? 1 : 0;
        decoded += hasty.decode(code, llrs.data(), llrs.size(), 20, bits.data()) ? 1 : 0;
    }
    EXPECT_GT(decodable, 15);
    EXPECT_GE(decoded, decodable - 1);
}

} // namespace
} // namespace gr::underlay::ldpc
