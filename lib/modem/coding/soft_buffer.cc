// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/soft_buffer.h"

#include "modem/coding/ldpc/rate_matching.h"
#include "modem/coding/ratio_kernels.h"

#include <algorithm>

namespace gr::underlay::phy {
namespace {

/// Twice as many gain about 0.1 dB.
constexpr int decoder_iterations = 20;
/// A block that fails with so much holds ratios that are wrong, such as those of an unnoticed burst
/// of interference or of a sender that has restarted. Starting afresh is quicker than outvoting
/// them.
constexpr float implausible_information = 2;
/// Far beyond certainty. Larger ratios would only be harder to outvote.
constexpr float largest_ratio = 64;

} // namespace

SoftBuffer::SoftBuffer(const Transmission& transmission)
    : d_format(transmission), d_code_blocks(d_format.code_blocks()),
      d_content(d_format.content_bytes()) {}

void SoftBuffer::add(const Transmission& transmission, const float* llrs,
                     const std::int32_t* positions, DecodingRoom& room) {
    const int count = d_format.code_blocks();
    const int share = transmission.length / count;
    const auto runs = ldpc::buffer_runs(d_format.code(), transmission.start / count, share);
    for (int index = 0; index < count; ++index) {
        CodeBlock& block = d_code_blocks[index];
        if (block.decoded) {
            continue;
        }
        block.llrs.resize(std::max<std::size_t>(block.llrs.size(), ldpc::reach(runs)));
        const std::int32_t* position = positions + index * share;
        for (const auto [first, length] : runs) {
            ratio_kernels::combine(llrs, position, length, largest_ratio,
                                   block.llrs.data() + first);
            position += length;
        }
        block.information = ratio_kernels::mutual_information(block.llrs.data(),
                                                              static_cast<int>(block.llrs.size()));
        decode(index, room);
    }
}

void SoftBuffer::decode(int index, DecodingRoom& room) {
    CodeBlock& block = d_code_blocks[index];
    const ldpc::Code& code = d_format.code();
    const float fill = block.information / static_cast<float>(code.info_bits());
    if (fill < 1) { // no code decodes beyond its channel's capacity
        return;
    }
    room.information.resize(code.info_bits());
    const bool is_codeword = room.decoder.decode(code, block.llrs.data(), block.llrs.size(),
                                                 decoder_iterations, room.information.data());
    const bool decoded = is_codeword && d_format.unframe(room.information, index, d_content);
    if (decoded || fill > implausible_information) {
        block = {{}, 0, decoded};
    }
}

void SoftBuffer::clear() {
    for (CodeBlock& block : d_code_blocks) {
        block = {{}, 0, block.decoded};
    }
}

int SoftBuffer::missing_code_blocks() const {
    return static_cast<int>(std::count_if(d_code_blocks.begin(), d_code_blocks.end(),
                                          [](const CodeBlock& block) { return !block.decoded; }));
}

int SoftBuffer::information() const {
    auto least = static_cast<float>(d_format.code().codeword_bits());
    for (const CodeBlock& block : d_code_blocks) {
        least = block.decoded ? least : std::min(least, block.information);
    }
    return static_cast<int>(least * static_cast<float>(d_code_blocks.size()));
}

std::size_t SoftBuffer::size() const {
    std::size_t total = 0;
    for (const CodeBlock& block : d_code_blocks) {
        total += block.llrs.size();
    }
    return total;
}

} // namespace gr::underlay::phy
