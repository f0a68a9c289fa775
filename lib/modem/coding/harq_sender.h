// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/coding/transport_block.h"

#include <map>

namespace gr::underlay::phy {

/*!
 * One user's end of hybrid ARQ: keeps its transport blocks, and sends the parts that are granted.
 *
 * A block takes its data from the queue when it is first sent. Blocks hold the stream in the order
 * of their names, so one whose grant was missed stays empty once a later one has been sent. So does
 * one that began before this sender did, since another may have sent part of it.
 */
class HarqSender {
public:
    /// The \p coded_bits interleaved bits of a slot; valid until the next call. The transmissions
    /// are one user's, oldest block first, and fit in those bits.
    const Bytes& encode(std::int64_t slot, const std::vector<Transmission>& transmissions,
                        int coded_bits, Segmenter& segmenter);

    /// Forgets the blocks up to \p block, which were delivered or given up.
    void settle(std::int64_t block);
    /// Forgets all blocks, for a new run.
    void restart();

    /// The packets that end in the blocks still held, and their bytes.
    std::int64_t open_packets() const { return d_open_packets; }
    std::int64_t open_bytes() const { return d_open_bytes; }

private:
    struct Block {
        TransportFormat format;
        Bytes content;
        bool has_data = false;
        std::int64_t packets = 0, packet_bytes = 0;
    };

    const Block& find_or_begin(const Transmission& transmission, Segmenter& segmenter);

    std::map<std::int64_t, Block> d_blocks;
    std::optional<std::int64_t> d_newest; // no block up to this one may still take data
    std::int64_t d_open_packets = 0;
    std::int64_t d_open_bytes = 0;
    // Scratch memory, in the order of its use.
    ldpc::Bits d_information;
    ldpc::Bits d_codeword;
    Bytes d_coded;
    Bytes d_interleaved;
};

} // namespace gr::underlay::phy
