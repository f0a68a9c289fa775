// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/primary_watch.h"

#include "scheduling/waveform_spread.h"

#include <algorithm>
#include <limits>
#include <numeric>

namespace gr::underlay::scheduling {

PrimaryWatch::PrimaryWatch(const Frame& frame, int primary, double doppler)
    : d_frame(frame), d_offset((frame.uplink_start() - frame.pilot_start(primary) +
                                (frame.uplink_length() - frame.pilot_length()) / 2.0) /
                               frame.slot_length()),
      d_span(static_cast<double>(frame.uplink_length()) / frame.slot_length()),
      d_sightings(frame.users(), primary),
      d_forecaster(frame.users(), frame.subcarriers(), doppler * frame.slot_duration()),
      d_leakage(frame), d_estimate(static_cast<std::size_t>(frame.users()) * frame.subcarriers()),
      d_variance(d_estimate.size()),
      d_snapshot(0, frame.users(), frame.subcarriers(), d_estimate.data(), d_variance.data()) {}

void PrimaryWatch::hear(SlotNews& news, tracking::Hindsight& hindsight) {
    require_fit(hindsight.users() * hindsight.subcarriers() == d_estimate.size());
    if (d_forecast.use_count() == 1) {
        d_forecast->forget_modes();
    }
    const auto readings = d_sightings.hear(news);
    for (auto first = readings.begin(); first != readings.end();) {
        const auto end = std::find_if(first, readings.end(),
                                      [&](const auto& each) { return each.slot != first->slot; });
        learn(first, end, hindsight);
        first = end;
    }
    for (const message::Status& status : news.statuses) {
        if (status.silent_slots > 0) {
            hindsight.withdraw(status.user, status.slot - status.silent_slots + 1, status.slot);
        }
    }
}

std::shared_ptr<Forecast> PrimaryWatch::forecast(Slots slots) {
    if (d_forecast.use_count() != 1) { // one that is still in use must not change
        d_forecast = std::make_shared<Forecast>(d_frame.users(), d_frame.subcarriers());
    }
    const bool is_still = d_sightings.is_block_fading();
    const double offset = is_still ? 0 : d_offset, span = is_still ? 0 : d_span;
    d_forecaster.forecast(slots.first, offset, span, d_forecast->estimate.data(),
                          d_forecast->variance.data());
    if (slots.size() > 1) {
        cover(slots.middle(), offset, span);
    }
    if (slots.last > slots.middle()) {
        cover(slots.last, offset, span);
    }
    d_forecast->complete(d_sightings.newest());
    return d_forecast;
}

PrimaryWatch::Expectation PrimaryWatch::expect(const double* power) {
    if (!d_forecast) {
        throw std::logic_error("there is no forecast yet");
    }
    const std::vector<double>& gain = d_forecast->mean_gain;
    return {std::inner_product(gain.begin(), gain.end(), power, 0.0), d_forecast->deviation(power),
            waveform_spread(d_frame, power, gain.data(), d_leakage),
            d_forecast->error_coherence(power)};
}

void PrimaryWatch::learn(Readings first, Readings end, tracking::Hindsight& hindsight) {
    const std::int64_t slot = first->slot;
    const std::ptrdiff_t size = d_frame.subcarriers();
    for (int user = 0; user < d_frame.users(); ++user) {
        d_estimate[user * size] = std::numeric_limits<double>::quiet_NaN();
    }
    for (; first != end; ++first) {
        if (const auto& seen = first->estimate) {
            std::copy_n(seen->values.begin(), size, d_estimate.begin() + first->user * size);
            std::copy_n(seen->error_variance.begin(), size,
                        d_variance.begin() + first->user * size);
        } else {
            hindsight.excuse(first->user, slot, first->received);
        }
    }
    d_snapshot.assign(slot, d_estimate.data(), d_variance.data());
    hindsight.hear(d_snapshot);
    d_forecaster.observe(slot, d_estimate.data(), d_variance.data());
    if (d_sightings.is_block_fading()) {
        hindsight.refine(d_snapshot);
    } else if (slot > 0) { // the slot before can now be interpolated, where that is safe
        d_forecaster.interpolate(slot - 1, d_offset, d_span, d_estimate.data(), d_variance.data());
        d_snapshot.assign(slot - 1, d_estimate.data(), d_variance.data());
        hindsight.refine(d_snapshot);
    }
}

// Raises the forecast's means and errors to those of another slot. The phases stay.
void PrimaryWatch::cover(std::int64_t slot, double offset, double span) {
    d_forecaster.forecast(slot, offset, span, d_estimate.data(), d_variance.data());
    for (std::size_t i = 0; i < d_estimate.size(); ++i) {
        std::complex<double>& estimate = d_forecast->estimate[i];
        double& variance = d_forecast->variance[i];
        const double gain = std::norm(estimate);
        const double mean = std::max(gain + variance, std::norm(d_estimate[i]) + d_variance[i]);
        variance = std::max(variance, d_variance[i]);
        const double amplitude = std::sqrt(std::max(mean - variance, 0.0));
        estimate = gain > 0 ? estimate * (amplitude / std::sqrt(gain)) : amplitude;
    }
}

} // namespace gr::underlay::scheduling
