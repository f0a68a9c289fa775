// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/transport_block.h"

#include "frame/seeded_bits.h"

#include <boost/crc.hpp>

#include <algorithm>

namespace gr::underlay::phy {
namespace {

constexpr int link_bytes = 2;
constexpr int code_block_crc_bytes = 2;
constexpr int longest_segment = 256;

int count_code_blocks(int bytes, int base_graph) {
    const int most = base_graph == 1 ? 1056 : 480; // K_cb of TS 38.212, section 5.2.2
    return (bytes + most - 1) / most;
}

std::uint16_t crc16(const std::uint8_t* bytes, std::size_t length) {
    boost::crc_ccitt_type crc;
    crc.process_bytes(bytes, length);
    return crc.checksum();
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

void TransportFormat::scramble(Bytes& code_block, int index) const {
    SeededBits{static_cast<std::uint64_t>(d_block), static_cast<std::uint64_t>(d_user),
               static_cast<std::uint64_t>(index)}
        .scramble(code_block.data(), code_block.size());
}

ldpc::Bits TransportFormat::frame(const Bytes& content, int index) const {
    const int size = content_bytes() / d_count;
    Bytes bytes(size + code_block_crc_bytes);
    std::copy_n(&content[index * size], size, bytes.begin());
    const std::uint16_t crc = crc16(bytes.data(), size);
    bytes[size] = crc >> 8U;
    bytes[size + 1] = crc & 0xffU;
    scramble(bytes, index);
    ldpc::Bits bits(8 * bytes.size());
    std::uint8_t* next = bits.data();
    for (const unsigned byte : bytes) {
        for (unsigned bit = 0; bit < 8; ++bit) {
            *next++ = (byte >> bit) & 1U;
        }
    }
    return bits;
}

bool TransportFormat::unframe(const ldpc::Bits& information, int index, Bytes& content) const {
    const int size = content_bytes() / d_count;
    Bytes bytes(size + code_block_crc_bytes);
    for (std::size_t i = 0; i < bytes.size(); ++i) {
        unsigned byte = 0;
        for (unsigned bit = 0; bit < 8; ++bit) {
            byte |= static_cast<unsigned>(information[8 * i + bit]) << bit;
        }
        bytes[i] = byte;
    }
    scramble(bytes, index);
    if (crc16(bytes.data(), bytes.size()) != 0) {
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
