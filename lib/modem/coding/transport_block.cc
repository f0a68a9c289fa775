// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/transport_block.h"

#include "frame/seeded_bits.h"
#include "modem/coding/crc.h"

#include <algorithm>
#include <array>

namespace gr::underlay::phy {
namespace {

constexpr int link_bytes = 2;
constexpr int code_block_crc_bytes = 2;
constexpr int longest_segment = 256;

// K_cb of TS 38.212, section 5.2.2, for each base graph.
constexpr std::array most_code_block_bytes{1056, 480};
using CodeBlockBytes = std::array<std::uint8_t, most_code_block_bytes[0]>;

int count_code_blocks(int bytes, int base_graph) {
    const int most = most_code_block_bytes[base_graph == 1 ? 0 : 1];
    return (bytes + most - 1) / most;
}

template <typename Visit>
void for_each_segment(std::size_t content_bytes, Visit visit) {
    const auto end = static_cast<int>(content_bytes);
    for (int start = link_bytes; start + 1 < end; start += longest_segment) {
        visit(start, std::min(longest_segment, end - start));
    }
}

} // namespace

TransportFormat::TransportFormat(const Transmission& transmission)
    : d_block(transmission.block), d_user(transmission.user), d_bytes(transmission.bytes),
      d_count(count_code_blocks(d_bytes, transmission.base_graph)),
      d_code(transmission.base_graph, 8 * (d_bytes / d_count)) {}

bool TransportFormat::fits(const Transmission& transmission) const {
    return transmission.bytes == d_bytes && transmission.base_graph == d_code.base_graph();
}

int TransportFormat::content_bytes() const {
    return d_count * (d_bytes / d_count - code_block_crc_bytes);
}

void TransportFormat::scramble(std::uint8_t* code_block, int index) const {
    SeededBits{static_cast<std::uint64_t>(d_block), static_cast<std::uint64_t>(d_user),
               static_cast<std::uint64_t>(index)}
        .scramble(code_block, d_bytes / d_count);
}

void TransportFormat::frame(const Bytes& content, int index, ldpc::Bits& information) const {
    const int size = content_bytes() / d_count;
    CodeBlockBytes bytes;
    std::copy_n(&content[index * size], size, bytes.begin());
    const std::uint16_t crc = crc16(bytes.data(), size);
    bytes[size] = crc >> 8U;
    bytes[size + 1] = crc & 0xffU;
    scramble(bytes.data(), index);
    information.resize(d_code.info_bits());
    std::uint8_t* const bits = information.data();
    for (int i = 0; i < size + code_block_crc_bytes; ++i) {
        store_word(spread_bits(bytes[i]), bits + 8 * i);
    }
}

bool TransportFormat::unframe(const ldpc::Bits& information, int index, Bytes& content) const {
    const int size = content_bytes() / d_count;
    CodeBlockBytes bytes;
    for (int i = 0; i < size + code_block_crc_bytes; ++i) {
        bytes[i] = packed_bits(load_word(&information[8 * i]));
    }
    scramble(bytes.data(), index);
    if (crc16(bytes.data(), size + code_block_crc_bytes) != 0) {
        return false;
    }
    std::copy_n(bytes.begin(), size, &content[index * size]);
    return true;
}

void fill_content(Bytes& content, int link, Segmenter* segmenter) {
    content[0] = link / 256;
    content[1] = link % 256;
    Segmenter empty(0);
    for_each_segment(content.size(), [&](int start, int length) {
        (segmenter != nullptr ? *segmenter : empty).fill(&content[start], length);
    });
}

int read_link(const Bytes& content) {
    return content[0] * 256 + content[1];
}

void read_content(const Bytes& content, Reassembler& reassembler, std::vector<Bytes>& packets) {
    for_each_segment(content.size(), [&](int start, int length) {
        reassembler.read(&content[start], length, packets);
    });
}

} // namespace gr::underlay::phy
