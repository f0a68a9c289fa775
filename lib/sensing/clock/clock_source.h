// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/clock/timing.h"

#include <gnuradio/gr_complex.h>

#include <optional>
#include <string_view>

namespace gr::underlay::phy {

/// Two oscillators that are each within 5 ppm, and a margin.
constexpr double largest_clock_error = 12e-6;

/// Recovers a primary user's clock and carrier from a radio's own samples.
class ClockSource {
public:
    ClockSource() = default;
    ClockSource(const ClockSource&) = delete;
    ClockSource& operator=(const ClockSource&) = delete;
    virtual ~ClockSource() = default;

    /// How many samples from \p first on can be fed before timing() may change; at least 1.
    virtual int steady_for(std::int64_t first) const = 0;
    /// \param first the radio's sample of samples[0]. It jumps after an overflow.
    /// \param count at most steady_for(first).
    /// \returns whether timing() is new, which while there is one happens in every slot or oftener.
    virtual bool feed(std::int64_t first, const gr_complex* samples, int count) = 0;

    /// Each continues the last to a small fraction of a sample, unless there was none in between.
    virtual const std::optional<Timing>& timing() const = 0;
    /// What a user can do about a missing clock, as a string that lasts; empty if nothing is known.
    virtual std::string_view advice() const = 0;
};

} // namespace gr::underlay::phy
