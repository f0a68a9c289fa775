// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <optional>

namespace gr::underlay {

/*!
 * \brief Takes slot timing, sample clock and carrier from a test primary user's (PU's) signal.
 *
 * It stands between a radio and its station, in place of a shared reference. The PU must send its
 * time code, and its oscillator must be within 12 ppm of the radio's. There is no output until the
 * time code has been read, or after the pilots have been lost for half a second. No sample of the
 * slot clock is given twice.
 *
 * Ports:
 *     in: complex stream from a UHD source, unscaled and with its rx_time tags.
 *     out: complex stream on the PU's clock and carrier. Its rx_time tags give the slot clock.
 *     timing: message output, in every slot and at a loss; for burst_timer and usrp_monitor.
 */
class UNDERLAY_API pilot_clock : virtual public gr::block {
public:
    using sptr = std::shared_ptr<pilot_clock>;

    /*!
     * \param frame the link's Frame, with two guard symbols or more, and with subcarriers in at
     *     most 86% of its bins.
     * \param frequency the carrier in Hz.
     * \param primary the PU that gives the clock, counted from 0. None passes the stream on
     *     unchanged, for a flowgraph that also serves radios on a shared reference.
     * \throws std::invalid_argument naming the argument that is out of range.
     */
    static sptr make(const Frame& frame, double frequency, std::optional<int> primary = 0);

    /// Whether it has the PU's timing now.
    virtual bool locked() const = 0;
    /// Times that it has lost the PU's timing.
    virtual std::int64_t losses() const = 0;
    /// Slots for which it had the PU's timing.
    virtual std::int64_t slots_locked() const = 0;
    /// The Hz by which the PU's carrier was last heard above the radio's.
    virtual double frequency_offset() const = 0;
    /// The parts per million by which the radio's sample clock was last ahead of the PU's.
    virtual double clock_error_ppm() const = 0;
};

} // namespace gr::underlay
