// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/underlay/frame.h>

#include <gtest/gtest.h>

using gr::underlay::Frame;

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
