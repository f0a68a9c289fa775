// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/air.h"
#include "sensing/channel_estimator.h"
#include "sensing/pilot_scanner.h"
#include "sensing/primary_signal.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <array>

namespace gr::underlay::phy {
namespace {

/// Each output of a simulator with one user and one primary user, who both send the latter's
/// signal.
std::array<std::vector<gr_complex>, 3> through_air(const Frame& frame,
                                                   const ChannelSettings& settings, int slots) {
    Air air(frame, settings);
    PrimarySignal primary(frame, 0, {}, 1);
    std::array<std::vector<gr_complex>, 3> heard;
    heard.fill(std::vector<gr_complex>(static_cast<std::size_t>(slots) * frame.slot_length()));
    std::vector<gr_complex> sent;
    for (int t = 0; t < slots * frame.slot_length(); t += frame.symbol_length()) {
        const int within = t % frame.slot_length();
        if (within == 0) {
            primary.next_slot(1.0, 1.0, sent);
        }
        const std::array<const gr_complex*, 2> inputs{&sent[within], &sent[within]};
        const std::array<gr_complex*, 3> outputs{&heard[0][t], &heard[1][t], &heard[2][t]};
        air.carry(t, inputs.data(), outputs.data());
    }
    return heard;
}

ChannelSettings harsh(const Frame& frame) {
    ChannelSettings settings;
    settings.profile = DelayProfile::named("etu", 0, frame.sample_rate());
    settings.doppler = {80.0};
    settings.primary_to_base_gain = {0.5};
    settings.noise_power = 0.01;
    settings.user_noise_power = {0.001};
    settings.delay = {1.3};
    settings.frequency_offset = {700.0};
    settings.phase_drift = {0.1};
    return settings;
}

TEST(Air, ThePortableKernelsAgreeWithTheTunedOnes) {
    const Frame frame(1, 1, 64, 52, 13, 2e6, 8);
    const auto tuned = through_air(frame, harsh(frame), 2);
    for (const auto target : std::array<std::int64_t, 2>{HWY_EMU128 | HWY_SCALAR,
                                                         hwy::SupportedTargets() & ~HWY_AVX3}) {
        hwy::SetSupportedTargetsForTest(target);
        const auto other = through_air(frame, harsh(frame), 2);
        hwy::SetSupportedTargetsForTest(0);
        for (std::size_t port = 0; port < tuned.size(); ++port) {
            for (std::size_t t = 0; t < tuned[port].size(); ++t) {
                ASSERT_LT(std::abs(other[port][t] - tuned[port][t]), 1e-4);
            }
        }
    }
}

TEST(Sensing, PilotsAreFoundAndEstimatedThroughTheAirInPiecesOfAnySize) {
    constexpr int slots = 8;
    for (const Frame& frame :
         {Frame(1, 1, 64, 62, 17, 2e6, 8), Frame(1, 1, 128, 47, 21, 2e6, 8, 1, 3)}) {
        ChannelSettings settings = harsh(frame);
        if (frame.pilot_symbols() == 3) {
            settings.trace = {{1, 0}, {0, 1}, {0.5, 0}, {1, 0}, {1, 1}, {0, 1}};
            settings.trace_subcarriers = 3;
        }
        const std::vector<gr_complex> heard = through_air(frame, settings, slots)[1];
        const Pilots pilots(frame, 0, {});
        SlottedScanner slotted(frame, 0, pilots, frame.symbol_length(), 1e-6);
        FreeScanner free(frame, 0, pilots, 1e-6);
        for (PilotScanner* scanner : std::array<PilotScanner*, 2>{&slotted, &free}) {
            ChannelEstimator estimator(frame, pilots, even_profile(frame, 0.0), 24);
            int found = 0;
            const auto check = [&](const Sighting& sighting) {
                ASSERT_TRUE(sighting.reception);
                const Reception reception = sighting.reception.value_or(Reception());
                EXPECT_EQ(sighting.slot, found++);
                EXPECT_NEAR(reception.frequency_offset * frame.sample_rate(), -700, 250);
                const auto channel = estimator.estimate(reception.spectrum, reception.noise);
                EXPECT_LT(channel.error_variance[frame.subcarriers() / 2], 0.005);
            };
            const auto size = static_cast<int>(heard.size());
            for (int t = 0, piece = 1; t < size; t += piece++) {
                scanner->feed(t, &heard[t], std::min(piece, size - t), check);
            }
            EXPECT_EQ(found, slots);
        }
    }
}

} // namespace
} // namespace gr::underlay::phy
