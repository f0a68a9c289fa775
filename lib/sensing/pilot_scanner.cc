// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/pilot_scanner.h"

#include "frame/checks.h"
#include "frame/stream_kernels.h"

#include <gnuradio/math.h>

#include <algorithm>

namespace gr::underlay::phy {
namespace {

/// How often in a period FreeScanner computes its metric. The metric's peak is about a period
/// wide, and the search that follows finds the exact sample.
constexpr int metrics_per_period = 4;
/// A multiple of the metric's mean in noise, which noise passes with the probability exp(-4). It
/// only saves searches, at the price of the weakest pilots; PilotDetector sets the false alarms.
constexpr double metric_threshold = 4;

std::shared_ptr<SharedPool<PilotSearch>> shared_searches(const Frame& frame, const Pilots& pilots,
                                                         int reach, double false_alarm, int aliases,
                                                         DcSpike spike) {
    const std::string key =
        sharing_key(pilots.values(), frame.fft_size(), frame.cyclic_prefix(), frame.pilot_symbols(),
                    reach, false_alarm, aliases, static_cast<int>(spike));
    return SharedPool<PilotSearch>::join(key, frame, pilots, reach, false_alarm, aliases, spike);
}

} // namespace

void PilotScanner::feed(std::int64_t first, const gr_complex* samples, int count,
                        const Listener& listener) {
    if (first != d_next) {
        restart(first);
    }
    d_next = first + count;
    scan(first, samples, count, listener);
}

SlottedScanner::SlottedScanner(const Frame& frame, int primary, const Pilots& pilots, int reach,
                               double false_alarm)
    : d_frame(frame), d_primary(primary),
      d_reach(check::in_range("search", reach, 0, frame.uplink_length() / 2)),
      d_searches(shared_searches(frame, pilots, reach, false_alarm, 0, DcSpike::removed)) {}

void SlottedScanner::restart(std::int64_t first) {
    d_slot = first / d_frame.slot_length();
    if (expected_start() < first) {
        ++d_slot;
    }
    std::fill(d_window.begin(), d_window.end(), gr_complex());
}

std::int64_t SlottedScanner::expected_start() const {
    return d_slot * d_frame.slot_length() + d_frame.pilot_start(d_primary);
}

void SlottedScanner::scan(std::int64_t first, const gr_complex* samples, int count,
                          const Listener& listener) {
    const int length = PilotSearch::length(d_frame, d_reach);
    for (;; ++d_slot) {
        const std::int64_t begin = expected_start() - d_reach;
        const std::int64_t end = begin + length;
        const std::int64_t from = std::max(begin, first);
        const std::int64_t to = std::min(end, first + count);
        if (from >= to) {
            return;
        }
        const gr_complex* window = samples + (from - first);
        if (to - from < length) {
            d_window.resize(length);
            std::copy_n(window, to - from, d_window.begin() + (from - begin));
            window = d_window.data();
        }
        if (to < end) {
            return;
        }
        listener(search(window));
    }
}

Sighting SlottedScanner::search(const gr_complex* window) {
    {
        const auto search = d_searches->borrow();
        d_found = (d_found && search->confirm(window, d_reception.delay, d_reception)) ||
                  search->find(window, d_reception);
    }
    if (!d_found) {
        return {d_slot, expected_start()};
    }
    // From the strongest path's timing back to the clock's, on each side of the unused DC bin.
    const int delay = d_reception.delay;
    const int below = d_frame.subcarriers() / 2, above = d_frame.subcarriers() - below;
    const double common = -2 * GR_M_PI * d_reception.frequency_offset * delay;
    const double slope = -2 * GR_M_PI * delay / d_frame.fft_size();
    gr_complex* values = d_reception.spectrum.data();
    if (delay != 0) {
        stream_kernels::spin(values, below, std::polar(1.0, common - below * slope), slope, values);
        stream_kernels::spin(values + below, above, std::polar(1.0, common + slope), slope,
                             values + below);
    }
    return {d_slot, expected_start() + delay, &d_reception};
}

FreeScanner::FreeScanner(const Frame& frame, int primary, const Pilots& pilots, double false_alarm,
                         int aliases, DcSpike spike)
    : d_frame(frame), d_primary(primary), d_reach(frame.fft_size()),
      d_searches(shared_searches(frame, pilots, d_reach, false_alarm, aliases, spike)),
      d_spike(spike), d_step(frame.fft_size() / metrics_per_period) {}

void FreeScanner::restart(std::int64_t first) {
    // Silence before the stream lets pilots at its very start be found.
    d_buffer.assign(2 * d_reach, gr_complex());
    d_buffer_start = first - static_cast<std::int64_t>(d_buffer.size());
    d_strengths.assign(d_buffer.size() / d_step, 0.0);
    d_earliest = first - d_frame.cyclic_prefix();
}

void FreeScanner::scan(std::int64_t /*first*/, const gr_complex* samples, int count,
                       const Listener& listener) {
    d_buffer.insert(d_buffer.end(), samples, samples + count);
    const int length = d_frame.pilot_length();
    const int window = PilotSearch::length(d_frame, d_reach);
    int begin = 0;
    for (; begin + window <= static_cast<int>(d_buffer.size()); begin += d_step) {
        const gr_complex* newest = &d_buffer[begin + 2 * d_reach];
        // A spike repeats as well as any pilots do.
        const Repetition repeats =
            d_spike == DcSpike::removed
                ? SpikedRepetition(newest, length, d_frame.fft_size()).without_spike()
                : repetition(newest, length, d_frame.fft_size());
        d_strengths.push_back(repeats.strength);
        const bool found =
            middle_is_a_peak() && d_searches->borrow()->find(&d_buffer[begin], d_reception);
        d_strengths.pop_front();
        if (!found) {
            continue;
        }
        const std::int64_t sample = d_buffer_start + begin + d_reach + d_reception.delay;
        if (sample >= d_earliest) {
            d_earliest = sample + length / 2;
            const std::int64_t nearest_slot =
                (sample - d_frame.pilot_start(d_primary) + d_frame.slot_length() / 2) /
                d_frame.slot_length();
            listener({nearest_slot, sample, &d_reception});
        }
    }
    d_buffer.erase(d_buffer.begin(), d_buffer.begin() + begin);
    d_buffer_start += begin;
}

bool FreeScanner::middle_is_a_peak() const {
    // In noise the strength is exponential, with a mean of one over the number of products.
    const double threshold = metric_threshold / (d_frame.pilot_length() - d_frame.fft_size());
    const auto middle = d_strengths.begin() + d_reach / d_step;
    return *middle > threshold &&
           std::max_element(d_strengths.begin(), d_strengths.end()) == middle;
}

} // namespace gr::underlay::phy
