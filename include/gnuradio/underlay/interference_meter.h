// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>

namespace gr::underlay {

/*!
 * \brief Measures each slot's interference at a primary user, and counts the outages.
 *
 * Input: complex samples; rx_time tags set the clock. Message output `measurements`, as in
 * docs/messages.md, as soon as a slot's uplink part has been seen whole. The interference is
 * power_scale times the mean squared magnitude over that part, less noise_power, and at least 0.
 * Samples that are not finite count as an outage.
 */
class UNDERLAY_API interference_meter : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<interference_meter>;

    /// \param noise_power what the meter reads, over its whole band, when nobody transmits.
    static sptr make(const Frame& frame, int primary = 0, double max_interference = 1.0,
                     double power_scale = 1.0, double noise_power = 0.0);

    virtual void set_max_interference(double max_interference) = 0;
    virtual double max_interference() const = 0;

    virtual std::int64_t slots() const = 0;
    virtual std::int64_t outages() const = 0;
    /// 0 before the first slot.
    virtual double outage_rate() const = 0;
};

} // namespace gr::underlay
