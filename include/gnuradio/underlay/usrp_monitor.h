// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <optional>

namespace gr::underlay {

/*!
 * \brief Counts what goes wrong between a USRP and its host.
 *
 * Ports:
 *     in: complex stream from a UHD source, unscaled and with its rx_time tags.
 *     async_msgs: message input, from the port of that name on a UHD sink.
 *     grant: message input, optional; the grants that this station makes or gets.
 *     timing: message input, from pilot_clock if there is one.
 */
class UNDERLAY_API usrp_monitor : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<usrp_monitor>;

    /// \param frame the link's Frame.
    static sptr make(const Frame& frame);

    /// Slots that have gone by on the radio's clock since the first sample, received or not.
    virtual std::int64_t slots() const = 0;
    /// Gaps in the received stream.
    virtual std::int64_t overflows() const = 0;
    /// The samples that are missing in those gaps.
    virtual std::int64_t samples_lost() const = 0;
    /// Received samples with a real or imaginary part within 1% of full scale.
    virtual std::int64_t samples_clipped() const = 0;

    /// Bursts that the sink has acknowledged.
    virtual std::int64_t bursts() const = 0;
    /// Bursts that reached the USRP after their time. Hardware may report one once for each of
    /// its packets.
    virtual std::int64_t late_bursts() const = 0;
    /// Bursts that ran out of samples.
    virtual std::int64_t underflows() const = 0;
    /// Losses of packets on their way to the USRP.
    virtual std::int64_t sequence_errors() const = 0;

    /// Slots between one grant and the next that neither covers.
    virtual std::int64_t slots_ungranted() const = 0;
    /// The seconds within which this \p share of the samples were read, counted from the soonest
    /// that any were. None before the first.
    virtual std::optional<double> sample_delay(double share) const = 0;
    /// The seconds within which this \p share of the grants came, counted in the same way from the
    /// end of the slot that each answers. None before the first.
    virtual std::optional<double> grant_delay(double share) const = 0;
};

} // namespace gr::underlay
