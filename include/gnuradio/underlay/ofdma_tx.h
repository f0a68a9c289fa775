// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

namespace gr::underlay {

/*!
 * \brief One user's transmitter: packets in, the granted power on the granted subcarriers out.
 *
 * It keeps what it has sent until a grant acknowledges it, and sends more of it when a grant asks.
 * A slot without a valid grant is silent, and its data stays queued. So is a slot for which the
 * user's own last sighting of a watched primary user (PU) is too old, or has been followed by a
 * report with any `reason` but a fade, whatever the grant. Once a
 * block that sends it messages has finished, it ends after 2 s without a message.
 *
 * Ports:
 *     packets: message input; PDUs of up to 32,767 bytes.
 *     grant: message input, from the allocator.
 *     reports: message input, from this user's own pilot estimators. Without lockstep they also
 *         tell the time.
 *     clock: message input, unused in lockstep; any message with the `slot` just received.
 *     status: message output, one in every slot.
 *     out: complex stream, sqrt(power / power_scale), clipped to magnitude 1. In lockstep it is
 *         continuous from sample 0 of slot 0. Otherwise it is one burst over the uplink part of
 *         each slot in which the user sends, with tx_time and tx_sob tags on its first sample and
 *         tx_eob on its last.
 */
class UNDERLAY_API ofdma_tx : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<ofdma_tx>;

    /*!
     * \param frame the link's Frame.
     * \param user which user this is, counted from 0.
     * \param max_power the most power, summed over subcarriers, in each sounding symbol and as the
     *     payload's mean. It is linear, in the unit of the grants. A grant of more is scaled down.
     * \param power_scale the power of a sample of magnitude 1; 0 puts max_power 12 dB below it.
     * \param lockstep wait for the grant of each slot, as in a simulation. Turn it off on radios.
     * \param queue_bytes a packet that would take the queue beyond this is dropped.
     * \param wait_for_packets in lockstep, begin a slot only once a packet_source has answered
     *     the status of the slot before, so that runs repeat exactly.
     * \param slots in lockstep, end the stream after this many slots; 0 for never.
     * \param min_lead without lockstep, a grant for slot s is late once the clock has passed
     *     s - min_lead.
     * \param max_lead without lockstep, slot s is held back until the clock reaches s - max_lead.
     *     The `lead` of a grant lowers it.
     * \param watch the PUs whose pilots this user must hear. By default, all about which a
     *     channel report has come.
     * \param max_report_age the most slots since the last sighting at which a slot may still be
     *     released, 0 to 64. A smaller value in the grant wins. If neither gives one, it is 2.
     * \throws std::invalid_argument naming the argument that is out of range.
     */
    static sptr make(const Frame& frame, int user, double max_power, double power_scale = 0.0,
                     bool lockstep = true, std::int64_t queue_bytes = 1 << 20,
                     bool wait_for_packets = false, std::int64_t slots = 0, int min_lead = 1,
                     int max_lead = 16, const std::optional<std::vector<int>>& watch = std::nullopt,
                     std::optional<int> max_report_age = std::nullopt);

    /// Tells the allocator, in each status, the power that the radio leaks at its carrier while it
    /// sends. It is 0 at first.
    virtual void set_leakage(double power) = 0;

    /// The power of a sample of magnitude 1, as in force.
    virtual double power_scale() const = 0;
    /// Bytes left to send, with 6 bytes of framing for each packet.
    virtual std::int64_t queued_bytes() const = 0;
    /// Packets of which every byte has been put into a slot, less those kept for retransmission.
    virtual std::int64_t packets_sent() const = 0;
    /// The bytes of those packets.
    virtual std::int64_t bytes_sent() const = 0;
    /// Packets that met a full queue, were too long, or were no PDU of bytes.
    virtual std::int64_t packets_dropped() const = 0;
    /// Slots in which anything was radiated.
    virtual std::int64_t slots_sent() const = 0;
    /// Slots whose grant was scaled down to max_power.
    virtual std::int64_t slots_limited() const = 0;
    /// Granted slots that stayed silent because the last sighting of a PU was too old.
    virtual std::int64_t slots_blind() const = 0;
    /// Grants that came after their slots had been decided, repeated ones included.
    virtual std::int64_t grants_late() const = 0;
    /// Grants, reports and clock messages that were unreadable, and grants over 4,096 slots ahead.
    virtual std::int64_t messages_malformed() const = 0;
    /// Samples that were cut back to magnitude 1.
    virtual std::int64_t samples_clipped() const = 0;
};

} // namespace gr::underlay
