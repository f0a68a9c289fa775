// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/harq_receiver.h"

#include <algorithm>

namespace gr::underlay::phy {

HarqReceiver::Count HarqReceiver::receive(const std::vector<Transmission>& transmissions,
                                          const std::vector<float>& llrs, DecodingRoom& room) {
    Count count;
    const std::int32_t* next = room.interleaver.positions(static_cast<int>(llrs.size())).data();
    for (const Transmission& transmission : transmissions) {
        const std::int32_t* const positions = next;
        next += transmission.length;
        const std::int64_t name = transmission.block;
        if (name <= d_settled) {
            continue;
        }
        auto held = d_blocks.find(name);
        if (held == d_blocks.end()) {
            held = d_blocks.emplace(name, Block{SoftBuffer(transmission)}).first;
        }
        Block& block = held->second;
        if (block.is_done() || !block.buffer.format().fits(transmission)) {
            continue;
        }
        count.code_blocks += block.buffer.missing_code_blocks();
        block.buffer.add(transmission, llrs.data(), positions, room);
        count.failed += block.buffer.missing_code_blocks();
        if (block.is_decoded()) {
            std::for_each(d_blocks.upper_bound(previous(name, block)), held, [](auto& skipped) {
                skipped.second.is_empty = true;
                skipped.second.buffer.clear();
            });
        }
    }
    bound_memory();
    return count;
}

std::int64_t HarqReceiver::previous(std::int64_t name, const Block& block) const {
    const int link = read_link(block.buffer.content());
    return link == 0 ? d_settled : name - link;
}

void HarqReceiver::bound_memory() {
    std::size_t total = 0;
    for (auto& [name, block] : d_blocks) {
        const bool is_first = total == 0;
        total += block.buffer.size();
        if (total > d_most_ratios && !is_first) {
            block.buffer.clear();
        }
    }
}

void HarqReceiver::deliver(std::int64_t slot, std::int64_t block, std::int64_t oldest,
                           Reassembler& reassembler, std::vector<Delivery>& deliveries) {
    d_settled = std::max(d_settled, block);
    for (const auto& [name, held] : d_blocks) {
        if (held.is_decoded() && previous(name, held) <= d_settled) {
            d_settled = std::max(d_settled, name);
        }
    }
    std::vector<Bytes> packets;
    for (; !d_blocks.empty() && d_blocks.begin()->first <= d_settled;
         d_blocks.erase(d_blocks.begin())) {
        const auto& [name, held] = *d_blocks.begin();
        packets.clear();
        if (held.is_decoded() && name >= oldest) {
            read_content(held.buffer.content(), reassembler, packets);
        }
        for (Bytes& packet : packets) {
            const std::int64_t delay = std::max<std::int64_t>(slot - name, 0);
            deliveries.push_back({std::move(packet), static_cast<int>(delay)});
        }
    }
}

void HarqReceiver::restart(std::int64_t slot) {
    d_blocks.clear();
    d_settled = slot - 1;
}

} // namespace gr::underlay::phy
