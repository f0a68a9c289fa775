// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/harq_sender.h"

#include "frame/seeded_bits.h"
#include "modem/coding/interleaver.h"
#include "modem/coding/ldpc/rate_matching.h"

#include <algorithm>

namespace gr::underlay::phy {

const Bytes& HarqSender::encode(std::int64_t slot, const std::vector<Transmission>& transmissions,
                                int coded_bits, Segmenter& segmenter) {
    d_newest = d_newest.value_or(slot - 1);
    d_interleaved.resize(coded_bits);
    d_coded.resize(std::max<std::size_t>(d_coded.size(), 2 * coded_bits));
    std::uint8_t* output = d_coded.data();
    for (const Transmission& transmission : transmissions) {
        const Block& block = find_or_begin(transmission, segmenter);
        const ldpc::Code& code = block.format.code();
        const int count = block.format.code_blocks();
        std::uint8_t* const next = output + transmission.length;
        const auto runs =
            ldpc::buffer_runs(code, transmission.start / count, transmission.length / count);
        for (int index = 0; index < count && !runs.empty(); ++index) {
            block.format.frame(block.content, index, d_information);
            code.encode(d_information.data(), ldpc::reach(runs), d_codeword);
            for (const auto [first, length] : runs) {
                output = std::copy_n(&d_codeword[first], length, output);
            }
        }
        output = std::fill_n(output, next - output, 0);
    }
    SeededBits padding{static_cast<std::uint64_t>(slot)};
    std::generate(output, d_coded.data() + coded_bits, [&] { return padding.next() & 1U; });
    Interleaver::interleave(d_coded.data(), coded_bits, d_interleaved.data());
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
