// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scheduling/terms.h"

#include <vector>

namespace gr::underlay::scheduling {

/*!
 * The base station's plan of one user's hybrid ARQ: which transport blocks get its coded bits.
 *
 * This is incremental redundancy in steps as small as the receiver's shortfall. A block is granted
 * coded bits until their forecast mutual information should decode it. If it fails, the receiver
 * reports the information that it really got, and the block is granted what is missing. Old blocks
 * are served first, and a new one takes the rest of the slot. If grants reach the user late, old
 * blocks wait for the slots of a grant in which it is heard.
 *
 * Information is in bits, as the receiver's report counts it.
 */
class Harq {
public:
    /// Base graph 1 then still sends nearly all of its core parity.
    static constexpr double highest_code_rate = 0.92;

    /// A row of a grant's `transmissions`, after the slot and the user.
    struct Transmission {
        int age, bytes, base_graph, start, length;
    };
    /// What the receiver has of the block that began in `first_slot`, or -1 if it needs no more.
    struct Received {
        std::int64_t first_slot;
        int information;
    };
    /// How many first attempts ended, and how many of those failed.
    struct Attempts {
        int ended = 0, failed = 0;
    };
    /// A user's coded bits in a slot, the information that each should carry, and its queue.
    struct Room {
        int coded_bits;
        double per_bit, queued_bytes;
    };

    /// \param max_delay the slots after its first in which a block may be sent.
    /// \param round_trip the slots from a transmission to the last slot of the grant that answers
    /// it.
    Harq(int max_delay, int round_trip);

    /// Whether a block needs coded bits.
    bool is_waiting() const;

    /// Takes the report of slot `now`. Blocks up to `settled` are over, and `known` lists the later
    /// ones that the receiver knows. `has_errors` says that a code block failed.
    ///
    /// Each part of a block that spans several slots is an attempt too, which fails if it brought
    /// less information than was expected.
    Attempts hear(std::int64_t now, std::int64_t settled, const std::vector<Received>& known,
                  bool has_errors);

    /// Gives up the blocks that are too old to be sent in `slot`, and cannot decode by then.
    void expire(std::int64_t slot);

    /// The least age, in `slot`, from which on all blocks are over.
    int acknowledged(std::int64_t slot) const;

    /// The factor on the user's weight.
    double urgency(std::int64_t slot) const;

    /// Shares out the coded bits of `slot`, one of the grant's `life`.
    std::vector<Transmission> plan(std::int64_t slot, Slots life, const Room& room);

private:
    /// A transmission's slot, the place of that in its grant, and its expected information.
    struct Sent {
        std::int64_t slot;
        int place;
        double information;
    };
    struct Block {
        std::int64_t first_slot = 0;
        int bytes = 0, base_graph = 0;
        double needed = 0; ///< the information with which it should decode
        /// Whether a success at the first attempt shows that its rate could have been higher.
        bool probes = false;
        int coded_bits = 0;
        double received = 0;
        std::vector<Sent> under_way; ///< its transmissions that are not yet reported
        bool is_funded = false;      ///< whether what is needed has been granted
        int failures = 0;

        bool is_unheard() const;
        double shortfall() const;
        void raise_need(bool is_hurried);
        Transmission grant(const Sent& sent, int length);
    };

    void follow_lateness(const Block& block, std::int64_t now, int received);
    void follow_open(Block& block, std::int64_t now, int received, Attempts& attempts) const;
    bool may_be_empty(std::size_t index) const;
    Block new_block(std::int64_t slot, int left, const Room& room) const;

    int d_max_delay, d_hurried_age;
    std::size_t d_most_blocks;
    std::vector<Block> d_blocks;
    std::int64_t d_newest_done = -1;
    int d_missed_places = 0; ///< the first slots of a grant that the user has lately missed
};

} // namespace gr::underlay::scheduling
