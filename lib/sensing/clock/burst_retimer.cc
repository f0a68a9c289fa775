// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/clock/burst_retimer.h"

#include "frame/checks.h"
#include "frame/samples.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::underlay::phy {
namespace {

// Far more than any radio needs: 10 ms at 100 MS/s.
constexpr int longest_padding = 1 << 20;

} // namespace

void BurstRetimer::set_padding(int advance, int before, int after) {
    check::in_range("advance", advance, 0, longest_padding);
    check::in_range("before", before, 0, longest_padding);
    check::in_range("after", after, 0, longest_padding);
    d_advance = advance;
    d_before = before;
    d_after = after;
}

void BurstRetimer::retime(const Timing& timing, Burst& burst) {
    // Between samples a burst rings beyond both its ends, as far as the interpolator reaches.
    d_ringing = d_interpolator.reach();
    const int margin = 2 * d_ringing + 4;
    const auto length = static_cast<double>(burst.samples.size());
    d_input.assign(burst.samples.size() + 2 * margin, gr_complex());
    std::copy(burst.samples.begin(), burst.samples.end(), d_input.begin() + margin);

    const double position = timing.position(burst.start, timing.radio_sample);
    const double first = std::round(position) - d_ringing;
    const int count = static_cast<int>(std::lround(length * timing.step)) + 2 * d_ringing;
    burst.start = timing.radio_sample + static_cast<std::int64_t>(first);
    burst.samples.resize(count);
    gr_complex* samples = burst.samples.data();
    d_interpolator.resample(d_input.data(), margin + (first - position) / timing.step,
                            1 / timing.step, samples, count);

    // The carrier runs on between bursts, so that the base station can forecast the phase.
    d_rotator.skip(static_cast<double>(burst.start - d_rotated_until), timing.frequency_offset);
    d_rotator.rotate(samples, count, timing.frequency_offset, samples);
    d_rotated_until = burst.start + count;
    clip_parts(samples, count);
}

void BurstRetimer::pad(Burst& burst) {
    const int ringing = std::exchange(d_ringing, 0);
    burst.start -= d_advance;
    // A burst that begins before the last one ended follows a clock that was set back.
    const std::int64_t room = burst.start - (burst.start < d_sent_until ? 0 : d_sent_until);
    const std::int64_t before =
        std::max<std::int64_t>(std::min<std::int64_t>(d_before - ringing, room), 0);
    burst.start -= before;
    burst.samples.insert(burst.samples.begin(), before, gr_complex());
    burst.samples.resize(burst.samples.size() + std::max(d_after - ringing, 0));
    d_sent_until = burst.start + static_cast<std::int64_t>(burst.samples.size());
}

} // namespace gr::underlay::phy
