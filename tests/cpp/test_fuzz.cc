// SPDX-License-Identifier: GPL-3.0-or-later
#include "fuzz_targets.h"

#include "frame/seeded_bits.h"

#include <gtest/gtest.h>

#include <vector>

namespace gr::underlay {
namespace {

void feed_random_bytes(void (*target)(const std::uint8_t*, std::size_t), std::uint64_t runs) {
    for (std::uint64_t seed = 0; seed < runs; ++seed) {
        std::vector<std::uint8_t> bytes(150);
        phy::SeededBits{seed}.scramble(bytes.data(), bytes.size());
        ASSERT_NO_THROW(target(bytes.data(), bytes.size())) << "seed " << seed;
    }
}

TEST(Fuzz, NoMessageMakesATransmitterExceedItsPower) {
    feed_random_bytes(fuzz::grants, 500);
}

TEST(Fuzz, AnyChannelReportIsRefusedOrFinite) {
    feed_random_bytes(fuzz::reports, 2000);
}

TEST(Fuzz, NoDamageToSegmentsGivesACorruptPacket) {
    feed_random_bytes(fuzz::segments, 200);
}

TEST(Fuzz, AnySamplesGiveOneFiniteReportASlot) {
    feed_random_bytes(fuzz::slots, 40);
}

} // namespace
} // namespace gr::underlay
