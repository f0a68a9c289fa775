// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/pilot_scanner.h"

#include "frame/checks.h"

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
      d_search(frame, pilots, check::in_range("search", reach, 0, frame.uplink_length() / 2),
               false_alarm),
      d_bins(frame.bins()), d_window(d_search.length()) {
    for (int step = 0; step < frame.fft_size(); ++step) {
        d_delay_phases.push_back(std::polar(1.0, -2 * GR_M_PI * step / frame.fft_size()));
    }
}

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
    for (;; ++d_slot) {
        const std::int64_t begin = expected_start() - d_search.reach();
        const std::int64_t end = begin + d_search.length();
        const std::int64_t from = std::max(begin, first);
        const std::int64_t to = std::min(end, first + count);
        if (from < to) {
            std::copy_n(samples + (from - first), to - from, d_window.begin() + (from - begin));
        }
        if (to < end) {
            return;
        }
        listener(search());
    }
}

Sighting SlottedScanner::search() {
    Sighting sighting{d_slot, expected_start(), d_search.find(d_window.data())};
    if (sighting.reception) {
        const int delay = sighting.reception->delay;
        sighting.sample += delay;
        const auto turn_back =
            std::polar(1.0, -2 * GR_M_PI * sighting.reception->frequency_offset * delay);
        for (std::size_t n = 0; n < d_bins.size(); ++n) {
            sighting.reception->spectrum[n] *=
                turn_back * d_delay_phases[wrapped(d_bins[n] * delay, d_frame.fft_size())];
        }
    }
    return sighting;
}

FreeScanner::FreeScanner(const Frame& frame, int primary, const Pilots& pilots, double false_alarm)
    : d_frame(frame), d_primary(primary), d_search(frame, pilots, frame.fft_size(), false_alarm),
      d_step(frame.fft_size() / metrics_per_period) {}

void FreeScanner::restart(std::int64_t first) {
    // Silence before the stream lets pilots at its very start be found.
    d_buffer.assign(d_search.length() - d_frame.pilot_length(), gr_complex());
    d_buffer_start = first - static_cast<std::int64_t>(d_buffer.size());
    d_strengths.assign(d_buffer.size() / d_step, 0.0);
    d_earliest = first - d_frame.cyclic_prefix();
}

void FreeScanner::scan(std::int64_t /*first*/, const gr_complex* samples, int count,
                       const Listener& listener) {
    d_buffer.insert(d_buffer.end(), samples, samples + count);
    const int length = d_frame.pilot_length();
    const int reach = d_search.reach();
    int begin = 0;
    for (; begin + d_search.length() <= static_cast<int>(d_buffer.size()); begin += d_step) {
        d_strengths.push_back(
            repetition(&d_buffer[begin + 2 * reach], length, d_frame.fft_size()).strength);
        const auto reception = middle_is_a_peak() ? d_search.find(&d_buffer[begin]) : std::nullopt;
        d_strengths.pop_front();
        if (!reception) {
            continue;
        }
        const std::int64_t sample = d_buffer_start + begin + reach + reception->delay;
        if (sample >= d_earliest) {
            d_earliest = sample + length / 2;
            const std::int64_t nearest_slot =
                (sample - d_frame.pilot_start(d_primary) + d_frame.slot_length() / 2) /
                d_frame.slot_length();
            listener({nearest_slot, sample, reception});
        }
    }
    d_buffer.erase(d_buffer.begin(), d_buffer.begin() + begin);
    d_buffer_start += begin;
}

bool FreeScanner::middle_is_a_peak() const {
    // In noise the strength is exponential, with a mean of one over the number of products.
    const double threshold = metric_threshold / (d_frame.pilot_length() - d_frame.fft_size());
    const auto middle = d_strengths.begin() + d_search.reach() / d_step;
    return *middle > threshold &&
           std::max_element(d_strengths.begin(), d_strengths.end()) == middle;
}

} // namespace gr::underlay::phy
