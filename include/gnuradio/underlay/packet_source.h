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
 * It answers each message on `status` with the next slot's PDUs on `packets`, and then with the
 * end-of-batch message for which ofdma_tx can wait. A packet begins with its sequence number.
 */
class UNDERLAY_API packet_source : virtual public gr::block {
public:
    using sptr = std::shared_ptr<packet_source>;

    /*!
     * \param min_bytes, max_bytes packet sizes are uniform over this range, within 8 to 32,767.
     * \param bit_rate offered bits per second; 0 keeps three full slots of data queued.
     * \param count stop after this many packets; 0 for never.
     * \param first_sequence lets a source that is made anew go on without repeating packets.
     * \throws std::invalid_argument naming the argument that is out of range.
     */
    static sptr make(const Frame& frame, int user, std::uint64_t seed = 0, int min_bytes = 100,
                     int max_bytes = 500, double bit_rate = 0.0, std::int64_t count = 0,
                     std::uint32_t first_sequence = 0);

    virtual std::int64_t packets_offered() const = 0;
    virtual std::int64_t bytes_offered() const = 0;
    virtual std::int64_t messages_malformed() const = 0;
};

} // namespace gr::underlay
