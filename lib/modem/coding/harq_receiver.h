// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/coding/soft_buffer.h"

#include <map>

namespace gr::underlay::phy {

/// A packet, and the slots since its last byte was first granted.
struct Delivery {
    Bytes packet;
    int delay;
};

/*!
 * The base station's end of one user's hybrid ARQ: combines, decodes, and delivers in order.
 *
 * All blocks up to settled() have been delivered or given up, and are never looked at again, so
 * nothing comes out twice. A decoded block is delivered once the block that it links to is settled.
 * Blocks that began before this receiver did are settled from the start, since another may have
 * delivered them.
 */
class HarqReceiver {
public:
    struct Count {
        int code_blocks = 0; ///< that were still missing before
        int failed = 0;
    };

    /// \param most_ratios bounds the soft buffers. Beyond it, those of the newest blocks are
    /// dropped.
    explicit HarqReceiver(std::size_t most_ratios) : d_most_ratios(most_ratios) {}

    /// Takes the interleaved \p llrs of a slot; see HarqSender::encode.
    Count receive(const std::vector<Transmission>& transmissions, const std::vector<float>& llrs,
                  DecodingRoom& room);

    /// Gives up what is missing of the blocks up to \p block, and delivers all that is then in
    /// order. A block that began before \p oldest is too late to be delivered.
    void deliver(std::int64_t slot, std::int64_t block, std::int64_t oldest,
                 Reassembler& reassembler, std::vector<Delivery>& deliveries);

    /// Forgets everything. The first block to be received is that of \p slot.
    void restart(std::int64_t slot);

    std::int64_t settled() const { return d_settled; }

    /// Calls \p visit with each later block that it knows of, and with SoftBuffer::information, or
    /// -1 if the block needs nothing more.
    template <typename Visit>
    void for_each_block(Visit visit) const {
        for (const auto& [name, block] : d_blocks) {
            visit(name, block.is_done() ? -1 : block.buffer.information());
        }
    }

private:
    struct Block {
        SoftBuffer buffer;
        bool is_empty = false; // a later block links past it
        bool is_decoded() const { return buffer.missing_code_blocks() == 0; }
        bool is_done() const { return is_empty || is_decoded(); }
    };

    std::int64_t previous(std::int64_t name, const Block& block) const;
    void bound_memory();

    std::size_t d_most_ratios;
    std::map<std::int64_t, Block> d_blocks;
    std::int64_t d_settled = -1;
};

} // namespace gr::underlay::phy
