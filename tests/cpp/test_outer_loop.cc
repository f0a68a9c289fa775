// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/outer_loop.h"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

using gr::underlay::scheduling::OuterLoop;

TEST(OuterLoop, FindsTheMarginThatGivesItsTarget) {
    for (const double plain_error_rate : {0.1, 30.0}) {
        std::mt19937 random(0);
        OuterLoop loop(80);
        int errors = 0;
        for (int slot = -500; slot < 7500; ++slot) {
            const bool is_error = std::uniform_real_distribution()(random) <
                                  plain_error_rate / std::pow(10, 0.6 * loop.margin_db());
            loop.update(1, is_error ? 1 : 0);
            errors += is_error && slot >= 0 ? 1 : 0;
        }
        EXPECT_NEAR(errors / 7500.0 / OuterLoop::block_error_target, 1, 0.1);
    }
}

TEST(OuterLoop, RecoversFromAJammerWithoutTraffic) {
    OuterLoop loop(80);
    for (int slot = 0; slot < 300; ++slot) {
        loop.update(5, 5);
    }
    EXPECT_GT(loop.margin_db(), 17);
    for (int slot = 0; slot < 400; ++slot) {
        loop.update(0, 0);
    }
    EXPECT_LT(loop.margin_db(), 6.5);
}
