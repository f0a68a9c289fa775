// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/clock/stream_retimer.h"

#include "frame/checks.h"
#include "frame/samples.h"
#include "sensing/sensing_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {
namespace {

// Samples kept beyond the interpolator's reach, since a new Timing may look a little further back.
constexpr int retiming_slack = 64;

} // namespace

void check_retiming(const Frame& frame) {
    const int most =
        2 * static_cast<int>(Interpolator(retiming_taps).band() / 2 * frame.fft_size());
    if (frame.subcarriers() > most) {
        check::complain(
            "subcarriers must be at most ", most, " of ", frame.fft_size(),
            " to take the clock from the pilots, because resampling needs a guard band");
    }
}

void StreamRetimer::append(std::int64_t first, const gr_complex* samples, int count,
                           const Timing& timing) {
    const std::int64_t end = d_first + static_cast<std::int64_t>(d_held.size());
    if (first != end) {
        d_rotator.skip(static_cast<double>(first - end), -timing.frequency_offset);
        interrupt();
        d_first = first;
    }
    d_held.resize(d_held.size() + count);
    d_rotator.rotate(samples, count, -timing.frequency_offset, &d_held[d_held.size() - count]);
    if (sensing_kernels::largest_part(samples, count) >= clipping_level) {
        for (int t = 0; t < count; ++t) {
            if (is_saturated(samples[t])) {
                d_clipped.emplace_back(first + t, samples[t]);
            }
        }
    }
}

StreamRetimer::Run StreamRetimer::read(const Timing& timing, gr_complex* output, int room) {
    const int reach = d_interpolator.reach();
    const double earliest = (reach - timing.position(timing.sample, d_first)) / timing.step;
    d_next = std::max(d_next, timing.sample + static_cast<std::int64_t>(std::ceil(earliest)));
    const double position = timing.position(d_next, d_first);
    const auto held = static_cast<double>(d_held.size());
    const double ready = std::floor((held - reach - 1 - position) / timing.step);
    const Run run{d_next, static_cast<int>(std::clamp<double>(ready, 0, room))};
    d_interpolator.resample(d_held.data(), position, timing.step, output, run.count);
    pass_clipping(position, timing.step, output, run.count);
    d_next += run.count;

    const double needed = std::min(timing.position(d_next, d_first), held) - reach - retiming_slack;
    if (needed > 0) {
        const auto spent = static_cast<std::ptrdiff_t>(needed);
        d_held.erase(d_held.begin(), d_held.begin() + spent);
        d_first += spent;
        d_clipped.erase(d_clipped.begin(), std::partition_point(d_clipped.begin(), d_clipped.end(),
                                                                [this](const auto& each) {
                                                                    return each.first < d_first;
                                                                }));
    }
    return run;
}

void StreamRetimer::interrupt() {
    d_first += static_cast<std::int64_t>(d_held.size());
    d_held.clear();
    d_clipped.clear();
}

// Turning and interpolating would hide a clipped sample from the estimator, which must refuse such
// pilots. So it takes the place of the nearest output.
void StreamRetimer::pass_clipping(double position, double step, gr_complex* output,
                                  int count) const {
    for (const auto& [sample, value] : d_clipped) {
        const double nearest =
            std::round((static_cast<double>(sample - d_first) - position) / step);
        if (nearest >= 0 && nearest < count) {
            output[static_cast<int>(nearest)] = value;
        }
    }
}

} // namespace gr::underlay::phy
