// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <optional>

namespace gr::underlay {

/*!
 * \brief Takes slot timing, sample clock and carrier from a primary user's (PU's) signal.
 *
 * It stands between a radio and its station, in place of a shared reference. The PU must be a test
 * PU that sends its time code, or an LTE cell, and its oscillator must be within 12 ppm of the
 * radio's. There is no output until the slot's number has been read, or after the pilots have been
 * lost for half a second. No sample of the slot clock is given twice.
 *
 * Ports:
 *     in: complex stream from a UHD source, unscaled and with its rx_time tags.
 *     out: complex stream on the PU's clock and carrier. Its rx_time tags give the slot clock.
 *     grant: message input, from the base station; used only with follow_grants.
 *     timing: message output, at the start, in every slot and at a loss; for burst_timer and
 * usrp_monitor.
 */
class UNDERLAY_API pilot_clock : virtual public gr::block {
public:
    using sptr = std::shared_ptr<pilot_clock>;

    /*!
     * \param frame the link's Frame, with subcarriers in at most 86% of its bins. A time code
     *     needs two guard symbols or more.
     * \param frequency the carrier in Hz.
     * \param primary the PU that gives the clock, counted from 0. None passes the stream on
     *     unchanged, for a flowgraph that also serves radios on a shared reference.
     * \param cell_id follow the frames of this LTE cell. Their numbers wrap after 10.24 s, and are
     *     extended by the radio's own time, which must be that of its host.
     * \param follow_grants extend them as the base station does, as a user must. There is then no
     *     output before the first grant.
     * \throws std::invalid_argument naming the argument that is out of range.
     */
    static sptr make(const Frame& frame, double frequency, std::optional<int> primary = 0,
                     std::optional<int> cell_id = std::nullopt, bool follow_grants = false);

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
