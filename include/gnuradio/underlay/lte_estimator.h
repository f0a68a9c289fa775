// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <map>
#include <optional>
#include <string>

namespace gr::underlay {

/*!
 * \brief Finds LTE cells, and reports the channel of each antenna port from its reference signals.
 *
 * It finds FDD and TDD cells with either prefix, at carrier offsets up to 150 kHz and clock errors
 * up to 120 ppm. A cell counts only once two of its master information blocks (MIBs) agree.
 *
 * A slotted estimator reports on every port in every slot, 1.25 ms after the slot's start, with
 * delays counted from that start. `found` is true only if sending in the frame's uplink part is
 * safe; otherwise the report gives a `reason`. A free-running one reports every 5 ms, whatever the
 * cell's duplex and subframes, with the nearest slot and with delays counted from the cell's mean
 * delay. The common phase is that in the middle of the subframe.
 *
 * Ports:
 *     in: complex stream, sqrt(power / power_scale). Its rx_time tags set the clock.
 *     reports: message output; the channel reports.
 *     cells: message output; the list of cells, whenever one is found, changed or lost.
 */
class UNDERLAY_API lte_estimator : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<lte_estimator>;
    using Counts = std::map<std::string, std::int64_t>;

    struct Settings {
        /// The user who listens, counted from 0.
        int user = 0;
        /// Antenna port i is reported as the frame's primary user primary + i.
        int primary = 0;
        /// The physical cell id, 0 to 503. A slotted estimator needs it. Without it, a free-running
        /// one lists all cells, and reports on the strongest until that is lost.
        std::optional<int> cell_id;
        /// The cell's antenna ports: 1, 2 or 4. A slotted estimator needs it. A free-running one
        /// reports on at most so many, and on no more than the frame has room for.
        std::optional<int> ports;
        /// The linear power that a port sends in one reference signal. An error here is the same
        /// error in every gain.
        double reference_power = 1.0;
        /// The power of a sample of magnitude 1.
        double power_scale = 1.0;
        /// The uplink-downlink configuration, 0 to 6, that a slotted estimator must find. By
        /// default any will do whose uplink subframes hold the frame's uplink part.
        std::optional<int> uplink_config;
        /// Follow the cell's own timing, and not the slots.
        bool free_running = false;
        /// The stream's samples per second, from 1.2e6 to 122.88e6, if that is not the frame's
        /// rate. Only a free-running estimator takes another.
        std::optional<double> sample_rate;
        /// A subframe with a real or imaginary part this large gives no estimate, because an
        /// overdriven receiver underestimates the gain. 0.99 suits a USRP.
        std::optional<double> clip_level;
        /// The format of the reports, as for pilot_estimator.
        int report_version = 1;
    };

    /// \param frame the link's Frame, centred on the cell's carrier. Unless the estimator is
    ///     free-running, its slots last 5 or 10 ms and begin with a subframe 0 or 5.
    static sptr make(const Frame& frame, const Settings& settings);

    /// The cells that have been found, strongest first, as in the messages of the port `cells`. In
    /// Python it is a list of dicts.
    virtual pmt::pmt_t cells() const = 0;
    /// Why there is no estimate now, and what to do about it; empty if there is one.
    virtual std::string reason() const = 0;
    /// The number of slots without an estimate, for each reason that has occurred.
    virtual Counts silences() const = 0;

    /// Slots with an estimate; half-frames, if it is free-running.
    virtual std::int64_t pilots_found() const = 0;
    /// Slots without one.
    virtual std::int64_t pilots_missed() const = 0;
    /// Those of them that were refused for reaching clip_level.
    virtual std::int64_t pilots_clipped() const = 0;
};

} // namespace gr::underlay
