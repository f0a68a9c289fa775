// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/clock/clock_tracker.h"

#include "frame/checks.h"
#include "frame/samples.h"
#include "frame/stream_kernels.h"
#include "sensing/sensing_kernels.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::underlay::phy {
namespace {

// Of one search. A false start costs a few slots, and ends at the time code.
constexpr double clock_false_alarm = 1e-6;

// Missed pilots are bridged for this long. It outlasts a fade at 1 Hz of Doppler, and an oscillator
// that drifts by 0.1 ppm in a second moves a carrier of 6 GHz by only 300 Hz in it.
constexpr double holdover_seconds = 0.5;
constexpr int least_holdover_slots = 8;
// Before the time code has been read, so many misses in a row show a false start.
constexpr int misses_of_false_start = 4;
// A code that has not been read after so many of its periods, or slots, is taken to be absent.
constexpr int periods_to_read = 6, least_slots_to_read = 16;
// Pilots are strays if they are further than this from where they should be, in cyclic prefixes or
// in subcarrier spacings. Noise at an SNR of 0 dB gives a fifth of the latter.
constexpr double stray_delay = 0.5, stray_frequency = 0.1;
// So many strays in a row are no accident of noise or fading.
constexpr int strays_of_lost_clock = 3;

// The timing loop's time constant. Fading moves the mean delay, and must average out.
constexpr double timing_seconds = 2;
constexpr double least_timing_slots = 16;
// How far fading moves it, in cyclic prefixes; overstated, since a fade lasts for many slots.
constexpr double delay_deviation = 0.125;
// How far the sample clock may at first be from what the carrier predicts.
constexpr double drift_deviation = 3e-6;
// A crystal's drift changes by so much of the carrier per second, in a second. That follows a radio
// that warms up, and leaves a few hertz of jitter.
constexpr double oscillator_wander = 4e-8;
// Fading moves the frequency of strong pilots too, by about so many Hz.
constexpr double fading_deviation = 20;

double squared(double value) {
    return value * value;
}

int aliases_within(const Frame& frame, double carrier) {
    return std::min(static_cast<int>(std::lround(largest_clock_error * carrier * frame.fft_size())),
                    frame.fft_size() / 4);
}

/// The highest subcarrier, in cycles per sample.
double band_edge(const Frame& frame) {
    return static_cast<double>(signed_bin(frame, frame.subcarriers() - 1)) / frame.fft_size();
}

} // namespace

ClockTracker::ClockTracker(const Frame& frame, int primary, double carrier)
    : d_frame(frame), d_primary(primary),
      d_carrier(check::in_range("frequency", carrier, 1e6, 1e12) / frame.sample_rate()),
      d_reach(frame.symbol_length()),
      d_holdover(std::max(least_holdover_slots,
                          static_cast<int>(holdover_seconds / frame.slot_duration()))),
      d_pilots(frame, primary, {}),
      // One alias more, for an offset on the border between two.
      d_scanner(frame, primary, d_pilots, clock_false_alarm, aliases_within(frame, d_carrier) + 1),
      d_search(frame, d_pilots, d_reach, clock_false_alarm), d_fft(frame), d_reader(frame),
      d_retimed(PilotSearch::length(frame, d_reach) + frame.symbol_length()) {
    // One sample at each end covers the fraction, and the drift within the window.
    d_window.resize(d_retimed.size() + 2 * (d_interpolator.reach() + 2));
}

std::optional<std::pair<std::int64_t, std::int64_t>> ClockTracker::window() const {
    const auto length = static_cast<std::int64_t>(d_window.size());
    const std::int64_t begin = d_start - d_reach - d_interpolator.reach() - 2;
    return d_following ? std::optional(std::pair(begin, begin + length)) : std::nullopt;
}

int ClockTracker::steady_for(std::int64_t first) const {
    // A search stops in time for the window of the slot after its find.
    const auto next = window();
    return next ? static_cast<int>(
                      std::clamp<std::int64_t>(next->second - first, 1, d_frame.slot_length()))
                : d_frame.fft_size();
}

bool ClockTracker::feed(std::int64_t first, const gr_complex* samples, int count) {
    const bool had_timing = d_timing.has_value();
    const std::int64_t end = first + count;
    if (first < std::exchange(d_next, end)) { // the radio's time was set back
        lose();
    }
    bool changed = false;
    for (auto next = window(); next && next->first < end; next = window()) {
        const std::int64_t from = std::max(next->first, first), to = std::min(next->second, end);
        if (from < to) {
            std::copy_n(samples + (from - first), to - from, &d_window[from - next->first]);
            d_gathered += static_cast<int>(to - from);
        }
        if (end < next->second) {
            break;
        }
        examine();
        changed = true;
    }
    if (!d_following) {
        d_scanner.feed(first, samples, count, [this](const Sighting& each) { begin(each); });
    }
    return d_timing ? changed : had_timing;
}

std::string_view ClockTracker::advice() const {
    constexpr int readings_before_advice = 5; // one failure may be a fade
    if (d_failed_readings >= readings_before_advice) {
        return "hears pilots, but no time code: the primary user needs `clock: pilots` too, and "
               "the same frame";
    }
    if (d_refused_offset) {
        return "the primary user's carrier is so far off that subcarriers fall outside the sampled "
               "band: use fewer subcarriers, or a higher sample rate";
    }
    return {};
}

void ClockTracker::begin(const Sighting& sighting) {
    const Reception& reception = *sighting.reception;
    if (band_edge(d_frame) + std::abs(reception.frequency_offset) > 0.5) {
        d_refused_offset = true;
        return;
    }
    const double slot = d_frame.slot_duration();
    const double delay_variance = squared(delay_deviation * d_frame.cyclic_prefix());
    const double timing_slots = std::max(timing_seconds / slot, least_timing_slots);
    const double drift = oscillator_wander * d_carrier * slot; // in cycles per sample and slot
    d_start = sighting.sample;
    d_delay = Trend(mean_delay(reception), delay_variance,
                    squared(drift_deviation * d_frame.slot_length()),
                    delay_variance / squared(squared(timing_slots)));
    d_frequency = Trend(reception.frequency_offset, frequency_variance(reception), squared(drift),
                        squared(drift) * slot);
    d_following = true;
    d_followed = d_misses = d_strays = 0;
    d_reader.restart();
    next_slot();
}

void ClockTracker::examine() {
    const auto length = static_cast<int>(d_window.size());
    bool found = d_gathered == length;
    if (found) {
        stream_kernels::spin(d_window.data(), length, 1.0, -2 * M_PI * d_frequency.value(),
                             d_window.data());
        d_interpolator.resample(d_window.data(), d_interpolator.reach() + 2 + d_delay.value(), 1,
                                d_retimed.data(), static_cast<int>(d_retimed.size()));
        found = d_search.find(d_retimed.data(), d_reception);
    }
    if (found) {
        follow(d_reception);
    } else {
        miss();
    }

    const auto slot = d_reader.slot();
    const bool is_unread =
        !slot && ++d_followed > std::max(periods_to_read * d_reader.period(), least_slots_to_read);
    d_failed_readings = slot ? 0 : d_failed_readings + static_cast<int>(is_unread);
    if (is_unread || (d_timing && !slot) || d_strays >= strays_of_lost_clock ||
        d_misses >= (slot ? d_holdover : misses_of_false_start)) {
        lose();
        return;
    }
    if (slot) {
        d_timing = Timing{*slot * d_frame.slot_length() + d_frame.pilot_start(d_primary), d_start,
                          d_delay.value(), step(), d_frequency.value()};
    }
    next_slot();
}

void ClockTracker::follow(const Reception& reception) {
    const double delay = reception.delay + mean_delay(reception);
    if (std::abs(delay) > stray_delay * d_frame.cyclic_prefix() ||
        std::abs(reception.frequency_offset) * d_frame.fft_size() > stray_frequency) {
        ++d_strays;
        miss();
        return;
    }
    d_misses = d_strays = 0;
    read_code(reception);
    d_delay.correct(delay, squared(delay_deviation * d_frame.cyclic_prefix()));
    d_frequency.correct(reception.frequency_offset, frequency_variance(reception));
}

void ClockTracker::read_code(const Reception& reception) {
    // Half the prefix is left out, for paths before and after the strongest.
    const int size = d_frame.fft_size(), early = d_frame.cyclic_prefix() / 2;
    const int start = d_reach + reception.delay + d_frame.pilot_length() + d_frame.cyclic_prefix();
    std::vector<gr_complex> symbol(d_frame.subcarriers());
    d_fft.to_subcarriers(&d_retimed[start - early], symbol.data());
    double energy = 0;
    for (int n = 0; n < d_frame.subcarriers(); ++n) {
        const float magnitude = std::abs(d_pilots.values()[n]);
        const gr_complex back(
            std::polar(1.0 / size, 2 * M_PI * signed_bin(d_frame, n) * early / size));
        symbol[n] *= back * std::conj(reception.spectrum[n]) * magnitude;
        energy += std::norm(reception.spectrum[n]) - reception.noise / d_frame.pilot_symbols();
    }
    d_reader.hear(std::move(symbol), std::max(energy, 0.0));
}

void ClockTracker::miss() {
    ++d_misses;
    d_reader.miss();
}

void ClockTracker::next_slot() {
    d_delay.predict(-d_frequency.value() / d_carrier * d_frame.slot_length());
    d_frequency.predict();
    const double whole = std::round(d_delay.value());
    d_delay.shift(-whole);
    d_start += d_frame.slot_length() + static_cast<std::int64_t>(whole);
    d_gathered = 0;
}

void ClockTracker::lose() {
    d_following = false;
    d_timing.reset();
}

// A radio whose oscillator is fast hears the carrier low, and counts more samples in a slot.
double ClockTracker::step() const {
    return 1 - d_frequency.value() / d_carrier + d_delay.slope() / d_frame.slot_length();
}

// The phase slope over neighbouring subcarriers, in samples after the strongest path.
double ClockTracker::mean_delay(const Reception& reception) const {
    const gr_complex* values = reception.spectrum.data();
    const int below = d_frame.subcarriers() / 2, above = d_frame.subcarriers() - below;
    const std::complex<double> turn =
        sensing_kernels::products(values, values + 1, below - 1).late_by_early +
        sensing_kernels::products(values + below, values + below + 1, above - 1).late_by_early;
    return -std::arg(turn) * d_frame.fft_size() / (2 * M_PI);
}

// That of Moose's estimator, whose phase advance over one period is read on every subcarrier.
double ClockTracker::frequency_variance(const Reception& reception) const {
    const double energy = sensing_kernels::energy(reception.spectrum.data(), d_frame.subcarriers());
    const double radians_squared = reception.noise / energy / squared(d_frame.pilot_symbols() - 1);
    return radians_squared / squared(2 * M_PI * d_frame.fft_size()) +
           squared(fading_deviation / d_frame.sample_rate());
}

} // namespace gr::underlay::phy
