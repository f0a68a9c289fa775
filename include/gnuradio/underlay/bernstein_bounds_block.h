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
 * Message input and output `reports`, as in docs/messages.md. A report whose pilots were not
 * found passes unchanged; a malformed one is dropped and counted.
 */
class UNDERLAY_API bernstein_bounds_block : virtual public gr::block {
public:
    using sptr = std::shared_ptr<bernstein_bounds_block>;

    /// \param delta the chance that all gains lie within their bounds; 1 - outage / 2 by default.
    static sptr make(const Frame& frame, double outage = 0.05,
                     std::optional<double> delta = std::nullopt);

    virtual void set_outage(double outage) = 0;
    virtual double outage() const = 0;
    virtual std::int64_t messages_malformed() const = 0;
};

} // namespace gr::underlay
