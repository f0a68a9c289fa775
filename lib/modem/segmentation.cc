// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/segmentation.h"

#include <algorithm>

namespace gr::underlay::phy {
namespace {

constexpr int length_bytes = 2;
constexpr int crc_bytes = 4;
constexpr std::uint8_t padding = 0xff;

std::uint8_t byte_of(std::size_t value, int index) {
    return static_cast<std::uint8_t>(value >> (8 * index));
}

bool has_right_crc(const Bytes& framed) {
    // The CRC-32 of any message followed by its own, low byte first.
    constexpr std::uint32_t residue = 0x2144df1c;
    return crc32(framed.data(), framed.size()) == residue;
}

} // namespace

bool Segmenter::push(const std::uint8_t* packet, std::size_t length) {
    const auto size = static_cast<std::int64_t>(length) + packet_framing_bytes;
    if (length > max_packet_bytes || size > d_limit - queued_bytes()) {
        return false;
    }
    if (2 * d_taken >= d_stream.size()) { // so that fewer bytes are moved than were sent
        d_stream.erase(d_stream.begin(), d_stream.begin() + d_taken);
        d_taken = 0;
    }
    d_stream.resize(d_stream.size() + size);
    std::uint8_t* const framed = &d_stream[d_stream.size() - size];
    framed[0] = byte_of(length, 1);
    framed[1] = byte_of(length, 0);
    std::copy_n(packet, length, framed + length_bytes);
    const std::uint32_t crc = crc32(framed, length_bytes + length);
    for (int i = 0; i < crc_bytes; ++i) {
        framed[length_bytes + length + i] = byte_of(crc, i);
    }
    return true;
}

void Segmenter::fill(std::uint8_t* segment, int length) {
    const std::size_t room = length - 1;
    const std::size_t end = std::min(d_taken + room, d_stream.size());
    segment[0] = static_cast<std::uint8_t>(std::min(d_packet_left, room));
    std::fill(std::copy(d_stream.data() + d_taken, d_stream.data() + end, segment + 1),
              segment + length, padding);
    while (d_taken < end) {
        if (d_packet_left == 0) {
            d_packet_bytes = d_stream[d_taken] * 256 + d_stream[d_taken + 1];
            d_packet_left = d_packet_bytes + packet_framing_bytes;
        }
        const std::size_t count = std::min(d_packet_left, end - d_taken);
        d_taken += count;
        d_packet_left -= count;
        if (d_packet_left == 0) {
            ++d_packets_sent;
            d_bytes_sent += static_cast<std::int64_t>(d_packet_bytes);
        }
    }
}

void Reassembler::read(const std::uint8_t* segment, int length, std::vector<Bytes>& packets) {
    // An empty segment may lie within a packet, if its block had to be sent out of turn.
    if (length < 2 || segment[0] >= length || (segment[0] == 0 && segment[1] == padding)) {
        return;
    }
    const std::uint8_t* end = segment + length;
    const std::uint8_t* next = segment + 1 + segment[0];
    if (!d_partial.empty()) {
        extend(segment + 1, next, packets);
    }
    if (next < end) {
        d_partial.clear();
    }
    while (next < end && *next <= byte_of(max_packet_bytes, 1)) {
        next = extend(next, end, packets);
    }
}

// Takes bytes up to the end of the packet in hand, and returns the first that it left.
const std::uint8_t* Reassembler::extend(const std::uint8_t* from, const std::uint8_t* end,
                                        std::vector<Bytes>& packets) {
    while (from < end && d_partial.size() < length_bytes) {
        d_partial.push_back(*from++);
    }
    if (d_partial.size() < length_bytes) {
        return from;
    }
    const std::ptrdiff_t missing = d_partial[0] * 256 + d_partial[1] + packet_framing_bytes -
                                   static_cast<std::ptrdiff_t>(d_partial.size());
    const std::ptrdiff_t count = std::min(missing, end - from);
    d_partial.insert(d_partial.end(), from, from + count);
    if (count == missing) {
        if (has_right_crc(d_partial)) {
            packets.emplace_back(d_partial.begin() + length_bytes, d_partial.end() - crc_bytes);
        }
        d_partial.clear();
    }
    return from + count;
}

} // namespace gr::underlay::phy
