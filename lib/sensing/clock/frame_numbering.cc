// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/clock/frame_numbering.h"

#include <cmath>

namespace gr::underlay::phy {
namespace {

// Two hosts that are each within 0.1 s, and a margin.
constexpr double host_error_seconds = 0.3;
// An older grant may be from before the cell started again with other numbers.
constexpr double fresh_grant_seconds = 0.25;

} // namespace

FrameNumbering::FrameNumbering(std::int64_t cycle, double sample_rate, bool follows_grants)
    : d_cycle(cycle), d_host_error(std::llround(host_error_seconds * sample_rate)),
      d_grant_life(std::llround(fresh_grant_seconds * sample_rate)),
      d_follows_grants(follows_grants) {}

void FrameNumbering::note_grant(std::int64_t sample, std::int64_t radio_sample) {
    d_grant = Grant{radio_sample, sample - radio_sample};
}

std::optional<Timing> FrameNumbering::extend(std::optional<Timing> timing) {
    if (!timing) {
        d_offset.reset();
        return std::nullopt;
    }
    if (d_follows_grants) {
        if (d_grant && timing->radio_sample - d_grant->radio_sample < d_grant_life) {
            d_offset = cycles_to(*timing, d_grant->ahead);
        }
    } else if (!d_offset) {
        d_offset = cycles_to(*timing, 0);
        // On a host whose clock was a little ahead, the process before may have rounded up.
        const std::int64_t behind = timing->radio_sample - timing->sample - *d_offset;
        const bool is_in_doubt = behind > d_cycle / 2 - d_host_error;
        d_not_before = d_not_before.value_or(is_in_doubt ? timing->radio_sample + d_cycle : 0);
    }
    if (!d_offset || timing->radio_sample < d_not_before.value_or(0) ||
        timing->sample + *d_offset < 0) {
        return std::nullopt;
    }
    timing->sample += *d_offset;
    return timing;
}

std::int64_t FrameNumbering::cycles_to(const Timing& timing, std::int64_t ahead) const {
    const auto distance = static_cast<double>(timing.radio_sample + ahead - timing.sample);
    return std::llround(distance / static_cast<double>(d_cycle)) * d_cycle;
}

} // namespace gr::underlay::phy
