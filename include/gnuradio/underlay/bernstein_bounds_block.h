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
 * The bounds are what bernstein_bounds() gives for each estimate and its error variance. A report
 * whose pilots were not found passes unchanged. In the Companion this is Bernstein Bounds.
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
     */
    static sptr make(const Frame& frame, double outage = 0.05,
                     std::optional<double> delta = std::nullopt);

    /// Changes the target from the next report.
    virtual void set_outage(double outage) = 0;
    /// The target in force.
    virtual double outage() const = 0;
    /// Reports that could not be read, and were dropped.
    virtual std::int64_t messages_malformed() const = 0;
};

} // namespace gr::underlay
