// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/coding/convolutional.h"
#include "modem/coding/harq_receiver.h"
#include "modem/grant.h"
#include "modem/slot_result.h"

namespace gr::underlay::phy {

/// From every user's soft bits to its packets, in the code that the grant's version selects.
class PayloadDecoder {
public:
    explicit PayloadDecoder(const Frame& frame);

    /// Adds a user's code blocks and their errors to \p result. Without \p llrs, all are lost.
    void decode(const Grant& grant, int user, int coded_bits, const std::vector<float>* llrs,
                SlotResult& result);
    /// Adds the packets that are due in slot \p now, and the state of hybrid ARQ. \p grant may be
    /// null.
    void end_slot(std::int64_t now, const Grant* grant, SlotResult& result);
    /// Forgets all blocks. The first to be received is that of \p slot.
    void restart(std::int64_t slot);

private:
    std::int64_t d_max_delay;
    BlockDecoder d_convolutional;
    DecodingRoom d_room;
    std::vector<HarqReceiver> d_harq;
    std::vector<Reassembler> d_reassemblers;
};

} // namespace gr::underlay::phy
