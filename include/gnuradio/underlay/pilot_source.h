// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <vector>

namespace gr::underlay {

/*!
 * \brief A primary user's (PU's) transmitter: its pilots, and its own traffic in the uplink part.
 *
 * The pilots are one OFDM symbol sent pilot_symbols times back to back, behind one cyclic prefix
 * that is pilot_symbols times as long as usual. That is the shape of the 802.11 long training
 * field. The traffic is random QPSK on every subcarrier.
 *
 * Ports:
 *     clock: message input, unused in lockstep. Any message whose `slot` is s, such as the
 *         meter's, releases the bursts up to slot s + lead. When those stop, so do the bursts.
 *     out: complex stream, sqrt(power / power_scale). In lockstep it is continuous from sample 0.
 *         Otherwise it is one burst a slot, tagged tx_time, tx_sob and tx_eob, and clipped to +-1.
 */
class UNDERLAY_API pilot_source : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<pilot_source>;

    /*!
     * \param frame the link's Frame.
     * \param primary whose pilot window and sequence, counted from 0.
     * \param pilot_power linear power of the pilots on each subcarrier.
     * \param traffic_power linear power of the traffic on each subcarrier.
     * \param power_scale the power of a sample of magnitude 1.
     * \param lockstep a continuous stream, as in a simulation. Turn it off on radios.
     * \param seed of the traffic.
     * \param pilot a non-zero complex value for each subcarrier; they are scaled to mean power 1.
     *     By default, this PU's own QPSK sequence. In Python, "wifi" is the 802.11 long training
     *     field.
     * \param lead slots between a message on `clock` and the burst that it releases.
     * \param time_code send the slot's number in the first guard symbol, for pilot_clock.
     */
    static sptr make(const Frame& frame, int primary = 0, double pilot_power = 1.0,
                     double traffic_power = 0.0, double power_scale = 1.0, bool lockstep = true,
                     std::uint64_t seed = 0, const std::vector<gr_complex>& pilot = {},
                     int lead = 8, bool time_code = false);

    /// Changes pilot_power from the next slot that is begun.
    virtual void set_pilot_power(double pilot_power) = 0;
    /// Changes traffic_power from the next slot that is begun.
    virtual void set_traffic_power(double traffic_power) = 0;

    /// Slots begun.
    virtual std::int64_t slots() const = 0;
    /// Samples of timed bursts that were cut back to +-1. In lockstep nothing is cut.
    virtual std::int64_t samples_clipped() const = 0;
    /// Messages on `clock` that could not be read.
    virtual std::int64_t messages_malformed() const = 0;
};

} // namespace gr::underlay
