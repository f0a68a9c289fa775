// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages/spread_paths.h"
#include "sensing/channel_estimator.h"
#include "sensing/pilot_scanner.h"
#include "through_air.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <array>

namespace gr::underlay::phy {
namespace {

void expect_pilots_estimated() {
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
            ChannelEstimator estimator(frame, pilots, even_profile(frame, 0.0), 24, 1);
            int found = 0;
            const auto check = [&](const Sighting& sighting) {
                ASSERT_NE(sighting.reception, nullptr);
                const Reception& reception = *sighting.reception;
                EXPECT_EQ(sighting.slot, found++);
                EXPECT_NEAR(reception.frequency_offset * frame.sample_rate(), -700, 250);
                const auto& channel = estimator.estimate(reception.spectrum, reception.noise);
                const int modes = static_cast<int>(channel.error_power.size());
                const message::Band band{frame.bins(), frame.fft_size() * paths::steps_per_sample};
                paths::BandVector work(band.bins);
                const message::Estimate spread = message::SpreadPaths(band, *channel.paths, modes)
                                                     .estimate(band, channel.amplitudes.data(),
                                                               channel.error_power.data(), work);
                EXPECT_LT(spread.error_variance[frame.subcarriers() / 2], 0.005);
            };
            const auto size = static_cast<int>(heard.size());
            for (int t = 0, piece = 1; t < size; t += piece++) {
                scanner->feed(t, &heard[t], std::min(piece, size - t), check);
            }
            EXPECT_EQ(found, slots);
        }
    }
}

TEST(Sensing, PilotsAreFoundAndEstimatedThroughTheAirInPiecesOfAnySize) {
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        expect_pilots_estimated();
    }
    hwy::SetSupportedTargetsForTest(0);
}

} // namespace
} // namespace gr::underlay::phy
