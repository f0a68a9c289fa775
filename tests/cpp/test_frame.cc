// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/noise_tracker.h"

#include <gnuradio/underlay/frame.h>

#include <gtest/gtest.h>

using gr::underlay::Frame;
using gr::underlay::phy::NoiseTracker;

TEST(Frame, SubcarriersSurroundAnUnusedDcBin) {
    EXPECT_EQ(Frame(1, 1, 64, 9).bins(), (std::vector<int>{-4, -3, -2, -1, 1, 2, 3, 4, 5}));
}

TEST(Frame, UsersSoundInTurnAcrossSlots) {
    const Frame frame(3, 1, 64, 52, 16, 2e6, 72, 2);
    EXPECT_EQ(frame.sounding_user(1, 0), 2);
    EXPECT_EQ(frame.sounding_user(1, 1), 0);
}

TEST(Frame, RefusesAnFftSizeThatIsNoPowerOfTwo) {
    EXPECT_THROW(Frame(1, 1, 96), std::invalid_argument);
}

TEST(NoiseTracker, AveragesSteadyReadingsAndRestartsAtAJumpEitherWay) {
    NoiseTracker tracker({200, 8});
    tracker.observe(0.9, 50);
    tracker.observe(1.1, 50);
    EXPECT_DOUBLE_EQ(tracker.power(), 1);
    EXPECT_DOUBLE_EQ(tracker.relative_variance(), 0.01);
    for (const double power : {2.0, 0.5}) {
        tracker.observe(power, 50);
        EXPECT_EQ(tracker.power(), power);
    }
}

TEST(NoiseTracker, FollowsASmallChangeAtThePaceOfItsMemory) {
    NoiseTracker tracker({200, 8});
    for (int reading = 0; reading < 10; ++reading) {
        tracker.observe(1, 50);
    }
    tracker.observe(1.2, 50);
    EXPECT_NEAR(tracker.power(), 1.05, 1e-12);
}
