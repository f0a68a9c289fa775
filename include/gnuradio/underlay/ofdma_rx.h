// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <memory>
#include <vector>

namespace gr::underlay {

/*!
 * \brief The base station's receiver: finds the slots, measures gains, and decodes every user.
 *
 * Ports:
 *     in: complex stream at any scale. It starts at sample 0 of the shared clock, unless rx_time
 *         tags say otherwise.
 *     grant: message input, from the allocator.
 *     packets0, packets1, ...: message outputs; each user's PDUs, once and in order, with `user`,
 *         `slot` and `delay` in their metadata. In a frame of one user they are also on `packets`.
 *     uplink: message output; a report in every slot, locked or not, after that slot's packets.
 *     symbols: message output; for each user and slot, a PDU of up to 128 equalised points of unit
 *         mean power, with `user` and `slot` in its metadata.
 */
class UNDERLAY_API ofdma_rx : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<ofdma_rx>;

    /*!
     * \param frame the link's Frame.
     * \param lockstep wait for the grant of each slot, until their sender finishes. Otherwise a
     *     slot without one counts as silent.
     * \param search_slots how many slots early or late the signal may be in a stream without time
     *     tags. With them it may be one.
     * \throws std::invalid_argument naming the argument that is out of range.
     */
    static sptr make(const Frame& frame, bool lockstep = true, int search_slots = 4);

    /// Whether the receiver has found the slots.
    virtual bool locked() const = 0;
    /// Samples by which the slots that were found lag the shared clock.
    virtual std::int64_t timing_offset() const = 0;
    /// Uplink reports published.
    virtual std::int64_t slots_received() const = 0;
    /// Packets that passed their CRC, of all users.
    virtual std::int64_t packets_delivered() const = 0;
    /// How many of a user's packets were delivered with a delay of 0, 1, 2, ... slots.
    virtual std::vector<std::int64_t> packet_delays(int user) const = 0;
    /// Code blocks granted, of all users. Each retransmission counts again.
    virtual std::int64_t blocks() const = 0;
    /// Those of them that could not be decoded in that slot.
    virtual std::int64_t block_errors() const = 0;
    /// Grants that came after their slots had been decided, repeated ones included.
    virtual std::int64_t grants_late() const = 0;
    /// Grants that could not be read, or were over 4,096 slots ahead.
    virtual std::int64_t messages_malformed() const = 0;
};

} // namespace gr::underlay
