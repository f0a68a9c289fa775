// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>

namespace gr::underlay {

/*!
 * \brief Measures each slot's interference at a primary user (PU), and counts the outages.
 *
 * The interference is power_scale times the mean squared magnitude over the slot's uplink part,
 * less noise_power, and at least 0. The mean covers the whole sampled band, so what leaks into the
 * guard bands counts too. A slot with samples that are not finite is an outage.
 *
 * Ports:
 *     in: complex stream. Its rx_time tags set the clock.
 *     measurements: message output, as soon as a slot's uplink part has been seen whole.
 */
class UNDERLAY_API interference_meter : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<interference_meter>;

    /*!
     * \param frame the link's Frame.
     * \param primary which PU this is, counted from 0.
     * \param max_interference the limit, a linear power. A slot above it is an outage.
     * \param power_scale the power of a sample of magnitude 1.
     * \param noise_power what the meter reads, over its whole band, when nobody transmits.
     */
    static sptr make(const Frame& frame, int primary = 0, double max_interference = 1.0,
                     double power_scale = 1.0, double noise_power = 0.0);

    /// Changes the limit at once.
    virtual void set_max_interference(double max_interference) = 0;
    /// The limit in force.
    virtual double max_interference() const = 0;

    /// Slots measured.
    virtual std::int64_t slots() const = 0;
    /// Slots above the limit.
    virtual std::int64_t outages() const = 0;
    /// Outages over slots; 0 before the first slot.
    virtual double outage_rate() const = 0;
};

} // namespace gr::underlay
