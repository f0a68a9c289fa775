// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/soft_buffer.h"

#include "modem/coding/ldpc/rate_matching.h"
#include "modem/coding/ratio_kernels.h"

#include <algorithm>
#include <array>
#include <functional>

namespace gr::underlay::phy {
namespace {

/// Twice as many gain about 0.1 dB.
constexpr int decoder_iterations = 20;
/// A block that fails with so much holds ratios that are wrong, such as those of an unnoticed burst
/// of interference or of a sender that has restarted. Starting afresh is quicker than outvoting
/// them.
constexpr float implausible_information = 2;
/// A block that fails with so much has overconfident ratios, as in fast fading. The decoder's range
/// is too small to rank those, so it is tried again with all of them times this factor.
constexpr float suspicious_information = 1.25F, retry_factor = 0.4F;
/// Far beyond certainty. Larger ratios would only be harder to outvote.
constexpr float largest_ratio = 64;

/// A plain loop, since vector gathers are slower on many processors.
void add_received(const float* llrs, const std::int32_t* positions, int count, float* sums) {
    constexpr int group = 4;
    int i = 0;
    for (; i + group <= count; i += group) {
        const std::int32_t* own = positions + i;
        const std::array<float, group> values{llrs[own[0]], llrs[own[1]], llrs[own[2]],
                                              llrs[own[3]]};
        std::transform(values.begin(), values.end(), sums + i, sums + i, std::plus<>());
    }
    for (; i < count; ++i) {
        sums[i] += llrs[positions[i]];
    }
}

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
        // Most code blocks decode at once, and never need memory of their own.
        const int length = std::max(static_cast<int>(block.llrs.size()), ldpc::reach(runs));
        float* const sums = room.llrs.room(length);
        std::fill(std::copy(block.llrs.begin(), block.llrs.end(), sums), sums + length, 0.0F);
        const std::int32_t* position = positions + index * share;
        for (const ldpc::Run& run : runs) {
            add_received(llrs, position, run.length, sums + run.first);
            position += run.length;
        }
        block.information = ratio_kernels::limit_and_measure(sums, length, largest_ratio);
        decode(index, sums, length, room);
    }
}

// Keeps the ratios if they are still needed.
void SoftBuffer::decode(int index, const float* llrs, int count, DecodingRoom& room) {
    CodeBlock& block = d_code_blocks[index];
    const ldpc::Code& code = d_format.code();
    const float fill = block.information / static_cast<float>(code.info_bits());
    room.information.resize(code.info_bits());
    const auto decodes = [&](const float* values) {
        return room.decoder.decode(code, values, count, decoder_iterations,
                                   room.information.data()) &&
               d_format.unframe(room.information, index, d_content);
    };
    bool decoded = fill >= 1 && decodes(llrs); // no code decodes beyond its channel's capacity
    if (!decoded && fill > suspicious_information) {
        std::vector<float> smaller(count);
        std::transform(llrs, llrs + count, smaller.begin(),
                       [](float llr) { return retry_factor * llr; });
        decoded = decodes(smaller.data());
    }
    if (decoded || fill > implausible_information) {
        block = {{}, 0, decoded};
    } else {
        block.llrs.assign(llrs, llrs + count);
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
