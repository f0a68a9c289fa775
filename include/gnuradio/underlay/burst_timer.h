// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>

namespace gr::underlay {

/*!
 * \brief Prepares timed bursts for a USRP: pads them, advances them, and puts them on its clock.
 *
 * A USRP needs time to settle before a burst, cuts off what is still in its filters after it, and
 * delays it. Zeros on both sides, and an earlier start, make up for that.
 *
 * Ports:
 *     in: complex stream of bursts of at most one slot, tagged tx_time and tx_eob.
 *     out: complex stream of bursts, tagged tx_time, tx_sob and tx_eob, for a UHD sink.
 *     timing: message input, from pilot_clock.
 */
class UNDERLAY_API burst_timer : virtual public gr::block {
public:
    using sptr = std::shared_ptr<burst_timer>;

    /*!
     * \param frame the link's Frame.
     * \param follow move the bursts onto the radio's own clock, and onto the carrier that it hears,
     *     as `timing` says. Bursts are dropped while that has no lock.
     * \param advance samples by which each burst leaves early: the round trip through the filters.
     * \param before zeros before each burst.
     * \param after zeros after each burst.
     * \throws std::invalid_argument naming the argument that is out of range.
     */
    static sptr make(const Frame& frame, bool follow = false, int advance = 0, int before = 0,
                     int after = 0);

    /// Changes advance, before and after from the next burst.
    virtual void set_padding(int advance, int before, int after) = 0;

    /// Bursts that were not sent, for lack of a lock or of a time, or for being too long.
    virtual std::int64_t bursts_dropped() const = 0;
};

} // namespace gr::underlay
