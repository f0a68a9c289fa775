// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/harq_sender.h"

#include "frame/seeded_bits.h"
#include "modem/coding/ldpc/rate_matching.h"

#include <algorithm>

namespace gr::underlay::phy {

const Bytes& HarqSender::encode(std::int64_t slot, const std::vector<Transmission>& transmissions,
                                int coded_bits, Segmenter& segmenter) {
    d_newest = d_newest.value_or(slot - 1);
    d_interleaved.resize(coded_bits);
    std::uint8_t* const output = d_interleaved.data();
    const std::int32_t* position = d_interleaver.positions(coded_bits).data();
    const std::int32_t* const end = position + coded_bits;
    for (const Transmission& transmission : transmissions) {
        const Block& block = find_or_begin(transmission, segmenter);
        const ldpc::Code& code = block.format.code();
        const int count = block.format.code_blocks();
        const std::int32_t* const next = position + transmission.length;
        const auto runs =
            ldpc::buffer_runs(code, transmission.start / count, transmission.length / count);
        for (int index = 0; index < count && !runs.empty(); ++index) {
            const ldpc::Bits codeword =
                code.encode(block.format.frame(block.content, index).data(), ldpc::reach(runs));
            for (const auto [first, length] : runs) {
                const std::uint8_t* const bits = codeword.data() + first;
                for (int i = 0; i < length; ++i) {
                    output[position[i]] = bits[i];
                }
                position += length;
            }
        }
        while (position < next) {
            output[*position++] = 0;
        }
    }
    for (SeededBits padding{static_cast<std::uint64_t>(slot)}; position < end;) {
        output[*position++] = padding.next() & 1U;
    }
    return d_interleaved;
}

const HarqSender::Block& HarqSender::find_or_begin(const Transmission& transmission,
                                                   Segmenter& segmenter) {
    const std::int64_t name = transmission.block;
    if (const auto held = d_blocks.find(name); held != d_blocks.end()) {
        return held->second;
    }
    Block block{TransportFormat(transmission), {}};
    block.content.resize(block.format.content_bytes());
    if (name <= d_newest) {
        fill_content(block.content, 1, nullptr); // this link lets the receiver skip nothing
    } else {
        const auto previous = std::find_if(d_blocks.rbegin(), d_blocks.rend(),
                                           [](const auto& each) { return each.second.has_data; });
        const std::int64_t link = previous == d_blocks.rend() ? 0 : name - previous->first;
        block.has_data = segmenter.queued_bytes() > 0;
        block.packets = -segmenter.packets_sent();
        block.packet_bytes = -segmenter.bytes_sent();
        fill_content(block.content, static_cast<int>(link), &segmenter);
        d_open_packets += block.packets += segmenter.packets_sent();
        d_open_bytes += block.packet_bytes += segmenter.bytes_sent();
        d_newest = name;
    }
    return d_blocks.emplace(name, std::move(block)).first->second;
}

void HarqSender::restart() {
    settle(INT64_MAX);
    d_newest.reset();
}

void HarqSender::settle(std::int64_t block) {
    while (!d_blocks.empty() && d_blocks.begin()->first <= block) {
        d_open_packets -= d_blocks.begin()->second.packets;
        d_open_bytes -= d_blocks.begin()->second.packet_bytes;
        d_blocks.erase(d_blocks.begin());
    }
}

} // namespace gr::underlay::phy
