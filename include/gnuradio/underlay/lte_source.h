// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace gr::underlay {

/*!
 * \brief The downlink of a simulated LTE cell, FDD or TDD, as a primary user (PU).
 *
 * It sends what 3GPP TS 36.211 defines for the synchronisation signals (on port 0), the MIB and the
 * cell-specific reference signals. Random QPSK stands in for all other channels, so no handset can
 * attach. Outside the downlink the samples are exactly zero. Frame n begins at n * 10 ms of the
 * slot clock, and its MIB gives n modulo 1,024.
 *
 * Ports:
 *     clock: message input, unused in lockstep. Any message whose `slot` is s, such as the
 *         meter's, releases the bursts that begin up to slot s + lead. When those stop, so do the
 *         bursts.
 *     out: a complex stream for each antenna port, sqrt(power / power_scale). In lockstep it is
 *         continuous from sample 0. Otherwise each run of downlink is a burst of at most a slot,
 *         tagged tx_time, tx_sob and tx_eob alike on all ports, and clipped to +-1.
 */
class UNDERLAY_API lte_source : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<lte_source>;
    using Changes = std::vector<std::pair<std::int64_t, std::optional<int>>>;

    /*!
     * \param frame the link's Frame. Its sample_rate must be a multiple of 1.92 MS/s.
     * \param cell_id the physical cell identity, 0 to 503.
     * \param ports antenna ports: 1, 2 or 4.
     * \param reference_power linear power of one reference resource element of one port. Every
     *     other resource element that is in use has this power over all ports together.
     * \param power_scale the power of a sample of magnitude 1.
     * \param uplink_config the uplink-downlink configuration of a TDD cell, 0 to 6; None for FDD.
     * \param special_subframe its configuration, 0 to 9, or to 7 with the extended prefix.
     * \param extended_prefix use the extended cyclic prefix.
     * \param resource_blocks the cell's width: 6, 15, 25, 50, 75 or 100. Of a cell that is wider
     *     than the sample rate, the middle resource blocks are sent.
     * \param load the share of resource blocks with traffic, 0 to 1, drawn anew in each subframe.
     * \param changes pairs of a slot, counted from the first one sent, and the uplink_config from
     *     then on, in rising order of slots. Here None switches the cell off.
     * \param lockstep a continuous stream, as in a simulation. Turn it off on radios.
     * \param lead slots between a message on `clock` and the bursts that it releases.
     * \param seed of the traffic.
     */
    static sptr make(const Frame& frame, int cell_id = 0, int ports = 1,
                     double reference_power = 1.0, double power_scale = 1.0,
                     std::optional<int> uplink_config = 2, int special_subframe = 7,
                     bool extended_prefix = false, int resource_blocks = 6, double load = 0.5,
                     const Changes& changes = {}, bool lockstep = true, int lead = 8,
                     std::uint64_t seed = 0);

    /// Slots begun.
    virtual std::int64_t slots() const = 0;
    /// Samples of timed bursts that were cut back to +-1. In lockstep nothing is cut.
    virtual std::int64_t samples_clipped() const = 0;
    /// Messages on `clock` that could not be read.
    virtual std::int64_t messages_malformed() const = 0;
};

} // namespace gr::underlay
