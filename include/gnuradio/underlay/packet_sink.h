// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <memory>

namespace gr::underlay {

/*!
 * \brief Checks and counts the packets of a packet_source, which may be in another process.
 *
 * Once the flowgraph has stopped, the counters include every packet that was posted before.
 *
 * Ports:
 *     packets: message input; one user's PDUs from ofdma_rx.
 */
class UNDERLAY_API packet_sink : virtual public gr::block {
public:
    using sptr = std::shared_ptr<packet_sink>;

    /*!
     * \param frame the link's Frame.
     * \param user that of the source, counted from 0.
     * \param seed that of the source.
     * \throws std::invalid_argument if the frame has no such user.
     */
    static sptr make(const Frame& frame, int user, std::uint64_t seed = 0);

    /// Packets that were intact and new.
    virtual std::int64_t packets_delivered() const = 0;
    /// The bytes of those packets.
    virtual std::int64_t bytes_delivered() const = 0;
    /// Messages that are not a packet of that source.
    virtual std::int64_t packets_corrupt() const = 0;
    /// Intact packets that repeat one of the last 65,536 sequence numbers.
    virtual std::int64_t packets_duplicate() const = 0;
};

} // namespace gr::underlay
