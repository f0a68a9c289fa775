// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/clock/timing.h"

#include <optional>

namespace gr::underlay::phy {

/*!
 * \brief Extends a clock that wraps, as an LTE cell's does after 1,024 frames, to one that does
 * not.
 *
 * The base station adds the whole cycles that bring the clock nearest to its radio's time, which is
 * that of its host. Other hosts could round the other way, so users take the cycle from its grants.
 */
class FrameNumbering {
public:
    /// \param cycle in samples.
    FrameNumbering(std::int64_t cycle, double sample_rate, bool follows_grants);

    /// Notes that the base station's clock was near \p sample at \p radio_sample.
    void note_grant(std::int64_t sample, std::int64_t radio_sample);

    /// Takes each new Timing of the clock that wraps, or its loss. None while the cycle is in
    /// doubt.
    std::optional<Timing> extend(std::optional<Timing> timing);

private:
    struct Grant {
        std::int64_t radio_sample;
        /// The base station's clock less the radio's.
        std::int64_t ahead;
    };

    std::int64_t cycles_to(const Timing& timing, std::int64_t ahead) const;

    std::int64_t d_cycle;
    std::int64_t d_host_error;
    std::int64_t d_grant_life;
    bool d_follows_grants;
    std::optional<Grant> d_grant;
    std::optional<std::int64_t> d_offset;
    /// The radio's sample before which an earlier process may have used the numbers.
    std::optional<std::int64_t> d_not_before;
};

} // namespace gr::underlay::phy
