// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/payload_decoder.h"

#include <gnuradio/underlay/link_budget.h>

namespace gr::underlay::phy {
namespace {

/// 256 MB for all users. The default frame needs about 1 MB.
constexpr std::size_t most_soft_ratios = 1 << 26;

} // namespace

PayloadDecoder::PayloadDecoder(const Frame& frame)
    : d_max_delay(longest_packet_delay),
      d_harq(frame.users(), HarqReceiver(most_soft_ratios / frame.users())),
      d_reassemblers(frame.users()) {}

void PayloadDecoder::decode(const Grant& grant, int user, int coded_bits,
                            const std::vector<float>* llrs, SlotResult& result) {
    const std::int64_t slot = result.slot;
    if (grant.version > 1) {
        const auto transmissions = grant.transmissions_of(user, slot, coded_bits);
        const auto all = static_cast<int>(transmissions.size());
        const HarqReceiver::Count count = llrs != nullptr
                                              ? d_harq[user].receive(transmissions, *llrs, d_room)
                                              : HarqReceiver::Count{all, all};
        result.blocks[user] = count.code_blocks;
        result.block_errors[user] = count.failed;
        return;
    }
    // Packets keep their order, so those of hybrid ARQ come out now or never.
    d_harq[user].deliver(slot, slot, slot - d_max_delay, d_reassemblers[user],
                         result.packets[user]);
    const BlockLayout layout(coded_bits, grant.code_rate[user]);
    std::vector<Bytes> packets;
    result.blocks[user] = layout.blocks;
    result.block_errors[user] =
        llrs != nullptr
            ? d_convolutional.decode(layout, slot, user, *llrs, d_reassemblers[user], packets)
            : layout.blocks;
    for (Bytes& packet : packets) {
        result.packets[user].push_back({std::move(packet), 0});
    }
}

void PayloadDecoder::end_slot(std::int64_t now, const Grant* grant, SlotResult& result) {
    const bool has_harq = grant != nullptr && grant->version > 1;
    d_max_delay = has_harq ? grant->max_delay : d_max_delay;
    const std::int64_t oldest = now - d_max_delay;
    for (int user = 0; user < static_cast<int>(d_harq.size()); ++user) {
        HarqReceiver& harq = d_harq[user];
        const std::int64_t unwanted = has_harq ? grant->settled_block(user, result.slot) : oldest;
        harq.deliver(now, std::max(unwanted, oldest), oldest, d_reassemblers[user],
                     result.packets[user]);
        const auto age = [now](std::int64_t block) {
            return static_cast<std::int32_t>(now - block);
        };
        result.settled[user] = age(std::min(harq.settled(), now));
        harq.for_each_block([&](std::int64_t block, int information) {
            if (block <= now) {
                result.open_blocks.insert(result.open_blocks.end(),
                                          {user, age(block), information});
            }
        });
    }
}

void PayloadDecoder::restart(std::int64_t slot) {
    for (HarqReceiver& harq : d_harq) {
        harq.restart(slot);
    }
}

} // namespace gr::underlay::phy
