// SPDX-License-Identifier: GPL-3.0-or-later
#include "through_air.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

namespace gr::underlay::phy {
namespace {

void expect_the_same_from_all_kernels(const Frame& frame, const ChannelSettings& settings) {
    const auto tuned = through_air(frame, settings, 2);
    for (const auto target : std::array<std::int64_t, 2>{HWY_EMU128 | HWY_SCALAR,
                                                         hwy::SupportedTargets() & ~HWY_AVX3}) {
        hwy::SetSupportedTargetsForTest(target);
        const auto other = through_air(frame, settings, 2);
        hwy::SetSupportedTargetsForTest(0);
        for (std::size_t port = 0; port < tuned.size(); ++port) {
            for (std::size_t t = 0; t < tuned[port].size(); ++t) {
                ASSERT_LT(std::abs(other[port][t] - tuned[port][t]), 1e-4);
            }
        }
    }
}

TEST(Air, ThePortableKernelsAgreeWithTheTunedOnes) {
    const Frame frame(1, 1, 64, 52, 13, 2e6, 8);
    expect_the_same_from_all_kernels(frame, harsh(frame));
}

TEST(Air, SoDoThoseOfOverlapSave) {
    const Frame frame(1, 1, 512, 52, 36, 7.68e6, 8);
    ChannelSettings settings = harsh(frame);
    settings.doppler = {4.0};
    expect_the_same_from_all_kernels(frame, settings);
}

} // namespace
} // namespace gr::underlay::phy
