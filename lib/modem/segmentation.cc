// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/segmentation.h"

#include <boost/crc.hpp>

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

std::uint32_t crc32(const std::uint8_t* bytes, std::size_t length) {
    boost::crc_32_type crc;
    crc.process_bytes(bytes, length);
    return crc.checksum();
}

bool Segmenter::push(const std::uint8_t* packet, std::size_t length) {
    const auto size = static_cast<std::int64_t>(length) + packet_framing_bytes;
    if (length > max_packet_bytes || size > d_limit - d_queued) {
        return false;
    }
    Bytes framed(size);
    framed[0] = byte_of(length, 1);
    framed[1] = byte_of(length, 0);
    std::copy_n(packet, length, framed.begin() + length_bytes);
    const std::uint32_t crc = crc32(framed.data(), length_bytes + length);
    for (int i = 0; i < crc_bytes; ++i) {
        framed[length_bytes + length + i] = byte_of(crc, i);
    }
    d_queue.push_back(std::move(framed));
    d_queued += size;
    return true;
}

void Segmenter::fill(std::uint8_t* segment, int length) {
    const int continued = d_taken > 0 ? static_cast<int>(d_queue.front().size()) - d_taken : 0;
    segment[0] = static_cast<std::uint8_t>(std::min(continued, length - 1));
    int filled = 1;
    while (filled < length && !d_queue.empty()) {
        const Bytes& framed = d_queue.front();
        const int size = static_cast<int>(framed.size());
        const int count = std::min(size - d_taken, length - filled);
        std::copy_n(framed.data() + d_taken, count, segment + filled);
        filled += count;
        d_taken += count;
        d_queued -= count;
        if (d_taken == size) {
            ++d_packets_sent;
            d_bytes_sent += size - packet_framing_bytes;
            d_taken = 0;
            d_queue.pop_front();
        }
    }
    std::fill(segment + filled, segment + length, padding);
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
