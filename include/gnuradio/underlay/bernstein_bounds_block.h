// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <optional>

namespace gr::underlay {

/*!
 * \brief Adds the Bernstein bounds of eqs. (20)-(23) and (42)-(44) to channel reports.
 *
 * The block forecasts each user's channel from its reports, for the slot that will be granted. The
 * bounds are what bernstein_bounds() gives for that forecast and its error, and the allocator's
 * Bernstein methods allocate on them. A user's first report gets the bounds of its own estimate. A
 * report whose pilots were not found passes unchanged. In the Companion this is Bernstein Bounds.
 *
 * Ports:
 *     reports: message input and output; channel reports.
 */
class UNDERLAY_API bernstein_bounds_block : virtual public gr::block {
public:
    using sptr = std::shared_ptr<bernstein_bounds_block>;

    /*!
     * \param frame the link's Frame.
     * \param outage the target, a probability between 0 and 1.
     * \param delta the probability that all gains lie within their bounds; by default
     *     1 - outage / 2.
     * \param lead the slots from a report to the slot of its bounds, 2 to 64. Give the allocator's.
     */
    static sptr make(const Frame& frame, double outage = 0.05,
                     std::optional<double> delta = std::nullopt, int lead = 2);

    /// Changes the target from the next report.
    virtual void set_outage(double outage) = 0;
    /// The target in force.
    virtual double outage() const = 0;
    /// Reports that could not be read, and were dropped.
    virtual std::int64_t messages_malformed() const = 0;
};

} // namespace gr::underlay
