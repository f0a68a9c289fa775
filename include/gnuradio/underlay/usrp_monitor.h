// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>

namespace gr::underlay {

/*!
 * \brief Counts what goes wrong between a USRP and its host.
 *
 * Stream input: the complex samples of a UHD source, unscaled and with their rx_time tags.
 * Message input `async_msgs`: the port of that name on a UHD sink.
 */
class UNDERLAY_API usrp_monitor : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<usrp_monitor>;
    static sptr make(const Frame& frame);

    /// Slots that have gone by on the radio's clock since the first sample, received or not.
    virtual std::int64_t slots() const = 0;
    /// Gaps in the received stream, and the samples that are missing in them.
    virtual std::int64_t overflows() const = 0;
    virtual std::int64_t samples_lost() const = 0;
    /// Received samples with a real or imaginary part within 1% of full scale.
    virtual std::int64_t samples_clipped() const = 0;

    /// The sink's events. Hardware may report one late burst once for each of its packets.
    virtual std::int64_t bursts() const = 0;
    virtual std::int64_t late_bursts() const = 0;
    virtual std::int64_t underflows() const = 0;
    virtual std::int64_t sequence_errors() const = 0;
};

} // namespace gr::underlay
