// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/coding/crc.h"

#include <cstddef>
#include <cstdint>
#include <vector>

/*!
 * Packets as a stream of bytes, cut into segments that each fill one code block.
 *
 * A packet in the stream is its length (2 bytes, high first), its bytes, and the CRC-32 of both.
 * A segment is a pointer byte, then part of the stream, then 0xff as padding. The pointer counts
 * the bytes that continue an earlier packet, so a reader can start at any segment.
 */
namespace gr::underlay::phy {

using Bytes = std::vector<std::uint8_t>;

/// The top bit of a length is thus 0, which tells the start of a packet from padding.
constexpr int max_packet_bytes = 32767;
constexpr int packet_framing_bytes = 6;

class Segmenter {
public:
    explicit Segmenter(std::int64_t queue_bytes) : d_limit(queue_bytes) {}

    /// False if the packet is too long or the queue too full.
    bool push(const std::uint8_t* packet, std::size_t length);
    /// Writes the next segment, of 2 to 256 bytes.
    void fill(std::uint8_t* segment, int length);

    std::int64_t queued_bytes() const {
        return static_cast<std::int64_t>(d_stream.size() - d_taken);
    }
    std::int64_t packets_sent() const { return d_packets_sent; }
    std::int64_t bytes_sent() const { return d_bytes_sent; }

private:
    std::int64_t d_limit;
    Bytes d_stream;
    std::size_t d_taken = 0;        // of the stream
    std::size_t d_packet_left = 0;  // of the packet that has been begun, with its framing
    std::size_t d_packet_bytes = 0; // in all of that packet, without
    std::int64_t d_packets_sent = 0;
    std::int64_t d_bytes_sent = 0;
};

/// Need not be told of lost segments: a packet that lacks one fails its length or its CRC.
class Reassembler {
public:
    /// Appends the packets that end in \p segment, which may hold anything.
    void read(const std::uint8_t* segment, int length, std::vector<Bytes>& packets);

private:
    const std::uint8_t* extend(const std::uint8_t* from, const std::uint8_t* end,
                               std::vector<Bytes>& packets);
    Bytes d_partial;
};

} // namespace gr::underlay::phy
