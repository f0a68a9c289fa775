// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/harq_receiver.h"
#include "modem/coding/harq_sender.h"
#include "modem/test_traffic.h"

#include <gtest/gtest.h>

#include <random>

namespace gr::underlay::phy {
namespace {

constexpr int max_delay = 40;
constexpr int slot_bits = 1600;

std::vector<float> as_llrs(const Bytes& bits, float magnitude) {
    std::vector<float> llrs;
    for (const std::uint8_t bit : bits) {
        llrs.push_back(bit != 0 ? -magnitude : magnitude);
    }
    return llrs;
}

/// Both ends, with a scheduler that repeats the oldest open block and begins one in every slot.
struct Link {
    void step(double loss, double restarts) {
        const auto happens = [&](double chance) {
            return std::bernoulli_distribution(chance)(random);
        };
        if (happens(restarts)) {
            sender = HarqSender();
            segmenter = Segmenter(1000);
        }
        if (happens(restarts)) {
            receiver.restart(slot);
            reassembler = Reassembler();
        }
        while (segmenter.queued_bytes() < 200) {
            const Bytes packet = traffic.packet(offered, traffic.size(offered, 8, 60));
            segmenter.push(packet.data(), packet.size());
            ++offered;
        }
        std::vector<Transmission> granted;
        if (const std::int64_t oldest = receiver.settled() + 1; oldest < slot) {
            granted.push_back({slot, 0, oldest, 40, 2, 0, slot_bits / 2});
        }
        if (slot % 2 == 0 || granted.empty()) {
            granted.push_back({slot, 0, slot, 40, 2, 0, slot_bits / 2});
        }
        std::vector<float> llrs(slot_bits);
        if (!happens(loss)) { // the user has the grant
            sender.settle(receiver.settled());
            llrs =
                as_llrs(sender.encode(slot, granted, slot_bits, segmenter), happens(loss) ? 0 : 4);
        }
        if (!happens(loss)) { // so has the receiver
            receiver.receive(granted, llrs, room);
        }
        receiver.deliver(slot, slot - max_delay, slot - max_delay, reassembler, deliveries);
        ++slot;
    }

    std::mt19937 random{1};
    TestTraffic traffic{0, 0};
    HarqSender sender;
    Segmenter segmenter{1000};
    HarqReceiver receiver{1 << 20};
    Reassembler reassembler;
    DecodingRoom room;
    std::vector<Delivery> deliveries;
    std::int64_t slot = 0;
    std::uint32_t offered = 0;
};

/// The packets missing among those delivered, which must be intact, in order and in time.
std::int64_t count_lost(const Link& link) {
    std::int64_t last = -1;
    for (const auto& [packet, delay] : link.deliveries) {
        const std::int64_t sequence = link.traffic.identify(packet).value_or(0);
        EXPECT_GT(sequence, last);
        EXPECT_LE(delay, max_delay);
        last = sequence;
    }
    EXPECT_GT(link.deliveries.size(), 500);
    return last + 1 - static_cast<std::int64_t>(link.deliveries.size());
}

TEST(Harq, LosesNothingWhenGrantsAndSlotsAreLost) {
    Link link;
    while (link.slot < 1500) {
        link.step(0.06, 0);
    }
    EXPECT_EQ(count_lost(link), 0);
}

TEST(Harq, DeliversOnceAndInOrderThroughRestartsOfEitherEnd) {
    Link link;
    while (link.slot < 3000) {
        link.step(0.2, 0.02);
    }
    EXPECT_GT(count_lost(link), 0);
}

TEST(Harq, DropsTheNewestSoftBitsBeyondItsMemory) {
    HarqReceiver receiver(5000);
    DecodingRoom room;
    for (std::int64_t slot = 0; slot < 20; ++slot) {
        receiver.receive({{slot, 0, slot, 200, 2, 0, 1000}}, std::vector(1000, 2.0F), room);
    }
    std::vector<std::int64_t> kept;
    receiver.for_each_block([&](std::int64_t block, int information) {
        if (information > 0) {
            kept.push_back(block);
        }
    });
    EXPECT_EQ(kept, (std::vector<std::int64_t>{0, 1, 2}));
}

TEST(Harq, StartsAfreshAfterConfidentGarbage) {
    Segmenter segmenter(1);
    HarqSender sender;
    HarqReceiver receiver(1 << 20);
    DecodingRoom room;
    const std::vector<Transmission> granted{{0, 0, 0, 40, 2, 0, 1000}};
    Bytes garbage(1000);
    SeededBits{1}.scramble(garbage.data(), garbage.size());
    std::for_each(garbage.begin(), garbage.end(), [](std::uint8_t& bit) { bit &= 1U; });
    EXPECT_EQ(receiver.receive(granted, as_llrs(garbage, 50), room).failed, 1);
    const auto llrs = as_llrs(sender.encode(0, granted, 1000, segmenter), 3);
    EXPECT_EQ(receiver.receive(granted, llrs, room).failed, 0);
}

} // namespace
} // namespace gr::underlay::phy
