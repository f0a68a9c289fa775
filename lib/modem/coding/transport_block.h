// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/coding/ldpc/code.h"
#include "modem/segmentation.h"

#include <optional>

/*!
 * The unit of hybrid ARQ. A user begins at most one in a slot, and that slot's number names it.
 *
 * Its content is a link of 2 bytes, then segments of the packet stream. The link counts the slots
 * back to the last block that holds data and is not yet acknowledged, or is 0 if there is none. So
 * a receiver knows which blocks to wait for, whatever grants the transmitter has missed.
 *
 * The content is cut into equal code blocks. Each gets a CRC-16, is scrambled, and is LDPC-coded.
 */
namespace gr::underlay::phy {

/// Leaves room for the link, a segment and the CRC.
constexpr int least_block_bytes = 8;

/// Part of a transport block's codewords, sent by one user in one slot.
struct Transmission {
    std::int64_t slot;
    int user;
    /// The slot in which the block began.
    std::int64_t block;
    /// The block's size, with its CRCs.
    int bytes;
    int base_graph;
    /// In coded bits along the circular buffers. Each code block takes an equal share of both.
    int start;
    int length;
};

class TransportFormat {
public:
    explicit TransportFormat(const Transmission& transmission);

    /// Whether \p transmission states the same size and base graph.
    bool fits(const Transmission& transmission) const;
    const ldpc::Code& code() const { return d_code; }
    int code_blocks() const { return d_count; }
    int content_bytes() const;

    /// Sets \p information to the bits of code block \p index.
    void frame(const Bytes& content, int index, ldpc::Bits& information) const;
    /// The reverse. False, with \p content as it was, if the CRC fails.
    bool unframe(const ldpc::Bits& information, int index, Bytes& content) const;

private:
    void scramble(std::uint8_t* code_block, int index) const;

    std::int64_t d_block;
    int d_user;
    int d_bytes;
    int d_count;
    ldpc::Code d_code;
};

/// Writes the link, and as much of the stream as fits. Without a \p segmenter there is no data.
void fill_content(Bytes& content, int link, Segmenter* segmenter);
int read_link(const Bytes& content);
/// Appends the packets that end in \p content.
void read_content(const Bytes& content, Reassembler& reassembler, std::vector<Bytes>& packets);

} // namespace gr::underlay::phy
