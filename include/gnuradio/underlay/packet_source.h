// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <memory>

namespace gr::underlay {

/*!
 * \brief Seeded test traffic for one ofdma_tx, which a packet_sink can check.
 *
 * Ports:
 *     status: message input, from the transmitter.
 *     packets: message output, to the transmitter. Each status is answered with the next slot's
 *         PDUs, and then with the end-of-batch message for which ofdma_tx can wait. A packet
 *         begins with its sequence number.
 */
class UNDERLAY_API packet_source : virtual public gr::block {
public:
    using sptr = std::shared_ptr<packet_source>;

    /*!
     * \param frame the link's Frame.
     * \param user whose traffic this is, counted from 0.
     * \param seed with `user`, decides the packets' bytes and sizes.
     * \param min_bytes the smallest packet, at least 8. Sizes are uniform up to max_bytes.
     * \param max_bytes the largest packet, at most 32,767.
     * \param bit_rate offered bits per second; 0 keeps three full slots of data queued.
     * \param count stop after this many packets; 0 for never.
     * \param first_sequence lets a new source go on without repeating an earlier one's packets.
     * \throws std::invalid_argument naming the argument that is out of range.
     */
    static sptr make(const Frame& frame, int user, std::uint64_t seed = 0, int min_bytes = 100,
                     int max_bytes = 500, double bit_rate = 0.0, std::int64_t count = 0,
                     std::uint32_t first_sequence = 0);

    /// Packets published.
    virtual std::int64_t packets_offered() const = 0;
    /// The bytes of those packets.
    virtual std::int64_t bytes_offered() const = 0;
    /// Messages on `status` that could not be read.
    virtual std::int64_t messages_malformed() const = 0;
};

} // namespace gr::underlay
