// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <vector>

namespace gr::underlay {

/*!
 * \brief A primary user's transmitter: pilots in its window, its own traffic in the uplink part.
 *
 * The pilots are one OFDM symbol sent pilot_symbols times back to back, behind one cyclic prefix
 * that is pilot_symbols times as long as usual. The traffic is random QPSK on every subcarrier.
 *
 * Output: complex samples, sqrt(power / power_scale). In lockstep it is continuous from sample 0.
 * Otherwise it is one burst a slot, tagged tx_time, tx_sob and tx_eob: a message on `clock` whose
 * `slot` is s releases the bursts up to slot s + lead.
 */
class UNDERLAY_API pilot_source : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<pilot_source>;

    /*!
     * \param pilot_power, traffic_power power on each subcarrier.
     * \param pilot a non-zero value for each subcarrier, which is scaled to mean power 1; empty
     *              for this primary user's own sequence.
     */
    static sptr make(const Frame& frame, int primary = 0, double pilot_power = 1.0,
                     double traffic_power = 0.0, double power_scale = 1.0, bool lockstep = true,
                     std::uint64_t seed = 0, const std::vector<gr_complex>& pilot = {},
                     int lead = 8);

    /// Both take effect with the next slot that is begun.
    virtual void set_pilot_power(double pilot_power) = 0;
    virtual void set_traffic_power(double traffic_power) = 0;

    virtual std::int64_t slots() const = 0;
    /// Samples of timed bursts that were cut back to +-1. In lockstep nothing is cut.
    virtual std::int64_t samples_clipped() const = 0;
    virtual std::int64_t messages_malformed() const = 0;
};

} // namespace gr::underlay
