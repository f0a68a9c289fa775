// SPDX-License-Identifier: GPL-3.0-or-later
// The plan of hybrid ARQ, against a receiver that decodes once it has enough information.
#include "scheduling/harq.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <functional>
#include <map>
#include <numeric>
#include <random>

namespace harq_plan {

using gr::underlay::scheduling::Harq;
using BySlot = std::function<double(int)>;

constexpr int lead = 2;
constexpr double endless = 1e18;

struct Outcome {
    std::vector<int> delays; ///< the slots that each decoded block took, sorted
    double decoded_bits = 0;
    std::map<int, std::vector<Harq::Transmission>> plans;

    std::size_t opened(int first, int end) {
        std::size_t count = 0;
        for (int slot = first; slot < end; ++slot) {
            count += !plans[slot].empty() && plans[slot].back().age == 0 ? 1 : 0;
        }
        return count;
    }
};

BySlot always(double value) {
    return [value](int) { return value; };
}

BySlot blackout(int first, int end) {
    return [=](int slot) { return slot >= first && slot < end ? 0.0 : 0.6; };
}

/// `truth` is the information of a coded bit, which is planned as 0.6.
Outcome run(int slots, int coded_bits, const BySlot& truth, const BySlot& queued = always(endless),
            int max_delay = 256) {
    Harq harq(max_delay, lead + 1);
    Outcome outcome;
    std::map<int, double> received; // -1 once decoded
    for (int now = 0; now < slots; ++now) {
        for (const Harq::Transmission& each : outcome.plans[now]) {
            double& bits = received[now - each.age];
            if (bits >= 0 && (bits += each.length * truth(now)) >= 1.15 * 8 * each.bytes) {
                bits = -1;
                outcome.delays.push_back(each.age);
                outcome.decoded_bits += 8 * each.bytes;
            }
        }
        std::vector<Harq::Received> known;
        for (auto entry = received.lower_bound(now - max_delay); entry != received.end(); ++entry) {
            known.push_back({entry->first, static_cast<int>(entry->second)});
        }
        const int slot = now + lead;
        harq.hear(now, -1, known, false);
        harq.expire(slot);
        const int acknowledged = harq.acknowledged(slot);
        outcome.plans[slot] = harq.plan(slot, {slot, slot}, {coded_bits, 0.6, queued(now)});
        int length = 0;
        for (const Harq::Transmission& each : outcome.plans[slot]) {
            length += each.length;
            EXPECT_LT(each.age, acknowledged);
            EXPECT_LE(each.age, max_delay);
        }
        EXPECT_LE(length, coded_bits);
    }
    std::sort(outcome.delays.begin(), outcome.delays.end());
    return outcome;
}

TEST(HarqPlan, AForecastThatIsTooHighCostsDelayAndNextToNoRate) {
    std::mt19937 random(0);
    std::vector<double> truth(2000);
    for (double& each : truth) {
        each = std::uniform_real_distribution(0.4, 0.55)(random);
    }
    for (const int coded_bits : {40, 400, 20000}) {
        const Outcome outcome = run(2000, coded_bits, [&](int slot) { return truth[slot]; });
        EXPECT_GT(1.15 * outcome.decoded_bits,
                  0.88 * coded_bits * std::accumulate(truth.begin(), truth.end(), 0.0));
        EXPECT_GT(outcome.delays[outcome.delays.size() / 2], 1);
        EXPECT_LT(outcome.delays[outcome.delays.size() / 2], 20);
    }
}

TEST(HarqPlan, ARightForecastNeedsNoRetransmission) {
    EXPECT_EQ(run(100, 20000, always(0.6)).delays, std::vector<int>(100 - lead));
}

TEST(HarqPlan, LightTrafficGetsThroughAtOnceWhereAFullQueueNeedsRetransmissions) {
    EXPECT_GT(run(50, 20000, always(0.5)).delays.at(0), 0);
    EXPECT_EQ(run(50, 20000, always(0.5), always(300)).delays, std::vector<int>(50 - lead));
}

TEST(HarqPlan, NoRateIsAboveTheHighest) {
    const auto block = Harq(256, 3).plan(0, {0, 0}, {10000, 1.0, endless}).at(0);
    EXPECT_GT(8.0 * block.bytes / block.length, 0.89);
    EXPECT_LE(8.0 * block.bytes / block.length, Harq::highest_code_rate);
}

TEST(HarqPlan, ABlackoutOpensFewBlocksAndEachIsSentFromItsStartAgain) {
    Outcome outcome = run(150, 5000, blackout(10, 110));
    EXPECT_GT(outcome.opened(10, 110), 3U);
    EXPECT_LE(outcome.opened(10, 110), 11U);
    EXPECT_GE(outcome.delays.size(), outcome.opened(0, 150));
    auto after = outcome.plans[110];
    after.insert(after.end(), outcome.plans[111].begin(), outcome.plans[111].end());
    EXPECT_TRUE(std::any_of(after.begin(), after.end(),
                            [](const auto& each) { return each.age > 90 && each.start == 0; }));
}

TEST(HarqPlan, ABlockThatWentUnheardTwiceIsGrantedAmpleInformation) {
    Harq harq(256, 3);
    const auto first = harq.plan(0, {0, 0}, {5000, 0.6, endless}).at(0);
    harq.hear(0, -1, {}, true);
    harq.plan(3, {3, 3}, {5000, 0.6, 0});
    harq.hear(3, -1, {}, true);
    const auto again = harq.plan(9, {9, 9}, {50000, 0.6, endless}).at(0);
    EXPECT_EQ(again.bytes, first.bytes);
    EXPECT_GT(0.6 * again.length, 1.4 * 8 * again.bytes);
}

TEST(HarqPlan, BlocksAreGivenUpAtMaxDelay) {
    const Outcome outcome = run(100, 5000, blackout(10, 50), always(endless), 8);
    ASSERT_GT(outcome.delays.size(), 50U);
    EXPECT_LE(outcome.delays.back(), 8);
}

TEST(HarqPlan, AUserWithoutDataFinishesItsBlocksAndBeginsNoOther) {
    Outcome outcome = run(40, 5000, always(0.4), [](int slot) { return slot < 3 ? 9999 : 0; });
    EXPECT_EQ(outcome.delays.size(), 3U);
    EXPECT_EQ(outcome.opened(0, 42), 3U);
    EXPECT_TRUE(outcome.plans[39].empty());
}

TEST(HarqPlan, AnOldBlockRaisesItsUsersWeight) {
    Harq harq(256, 3);
    harq.plan(0, {0, 0}, {20, 0.5, endless});
    EXPECT_EQ(harq.urgency(16), 1);
    EXPECT_EQ(harq.urgency(64), 8);
}

} // namespace harq_plan
