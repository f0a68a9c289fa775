// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/complex_predictor.h"

#include "tracking/kernels.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::underlay::tracking {
namespace {

// A snapshot may have stepped in phase or timing if it misses its forecast by this many times the
// usual. Even in flat fading, chance does that only once in 400 slots.
constexpr double step_miss = 6;
// It has stepped if turning it removes all but this share of the miss.
constexpr double step_remainder = 0.3;
// Such a turn is one of phase alone if the mean of its phasors is this near to 1.
constexpr double level_turn = 0.95;
// A step is found to within this share of the forecast's error: two of some eight dimensions.
constexpr double step_error_share = 0.25;
// The timing is taken to be random while a slope usually leaves less than this share of the miss.
constexpr double slope_remainder = 0.6;
// -60 dB. A smaller miss is lost in single precision, and no reason for a slope.
constexpr double least_slope_miss = 1e-6;
// A snapshot of random phase is turned onto this blend of its forecast with the snapshot before.
// The forecast alone would feed its own errors back.
constexpr double forecast_share = 0.7;
// The usual miss, and the surprise, are means over this many snapshots.
constexpr double miss_memory = 8;
// The spectrum is learnt anew if the misses have lately been this far from its claim, as a
// natural logarithm.
constexpr double most_surprise = 1.2;
// The channel moves smoothly if forecasts miss it by less than this share of its change, over this
// many snapshots. For a random walk the share is 1, and for unrelated snapshots at least 1/2.
constexpr double smooth_miss = 0.3, motion_memory = 16;
// Errors up to this many times the claim may be chance, and scale the forecast's error. Beyond
// it they cannot be noise, so they are added to it whole.
constexpr double chance_scale = 1.5;

} // namespace

ComplexPredictor::ComplexPredictor(Phase phase, std::optional<double> doppler)
    : d_phase(phase), d_filter(doppler) {}

std::optional<double> ComplexPredictor::compare(const SnapshotHistory& history,
                                                const Arrival& arrival, FilterRows& rows) {
    d_step = {spin_over(arrival.gap), 0};
    const double claimed =
        d_filter.predict(history, arrival.gap, d_step.phase, rows.value) + d_filter.white();
    const bool is_guess = d_filter.is_guessing();
    const double variance = is_guess ? 1 : claimed;
    const double error = d_phase == Phase::coherent ? follow_steps(arrival, variance, rows)
                                                    : align(history, arrival, rows);
    check(error, variance, arrival.change, history.level());
    return is_guess ? std::nullopt : std::optional(variance);
}

void ComplexPredictor::add(SnapshotHistory& history, int spacing, FilterRows& rows) {
    d_filter.add(history, d_step, spacing, rows.turned);
}

// The snapshots are LMMSE estimates of mean power P: the channel, shrunk, plus noise of the power
// W. Once the noise is filtered out, the factor P / (P - W) undoes the shrinking. The part of the
// declared error that the noise does not explain is there in every snapshot, and stays.
ComplexPredictor::Forecast ComplexPredictor::forecast(const SnapshotHistory& history,
                                                      double horizon, double scale,
                                                      Rows& value) const {
    const double variance = d_filter.predict(history, horizon, spin_over(horizon), value);
    const double noise = d_filter.noise(), gain = 1 / (1 - noise);
    const double own_white =
        std::max(d_filter.white() - WienerFilter::white_tolerance * noise, 0.0);
    const double moving = scale * (gain * gain * variance + own_white) +
                          std::max(scale - chance_scale, 0.0) * gain * gain * noise;
    return {gain, moving, std::max(history.declared() / history.level() - gain * noise, 0.0)};
}

std::complex<double> ComplexPredictor::spin_over(double slots) const {
    return d_spin != 0 ? std::polar(1.0, d_spin * slots) : 1.0;
}

bool ComplexPredictor::can_interpolate() const {
    return d_checks >= filter_length && d_foreseen >= 2 &&
           d_mean_miss < smooth_miss * d_mean_change;
}

// A step of phase in two snapshots in a row is a change of frequency, and is kept up from then on.
double ComplexPredictor::follow_steps(const Arrival& arrival, double variance, FilterRows& rows) {
    const bool had_stepped = std::exchange(d_has_stepped, false);
    double error = kernels::distance(rows.snapshot, arrival.scale, rows.value);
    if (error > step_miss * std::max(d_usual_miss, 1.0) * variance) {
        kernels::match(rows.snapshot, rows.value, rows.other);
        const PhaseRamp ramp = fit_ramp(rows.other).ramp;
        kernels::turn(rows.value, ramp.phase, ramp.slope, rows.other);
        const double remainder = kernels::distance(rows.snapshot, arrival.scale, rows.other);
        if (remainder < step_remainder * error) {
            const std::complex<double> turn = ramp.mean(rows.value.size());
            d_spin += had_stepped && std::abs(turn) > level_turn ? std::arg(turn) / arrival.gap : 0;
            d_filter.loosen(step_error_share * variance);
            d_step = {d_step.phase * ramp.phase, ramp.slope};
            d_has_stepped = true;
            error = remainder;
        }
    }
    d_usual_miss +=
        (std::min(error / variance, step_miss * step_miss) - d_usual_miss) / miss_memory;
    return error;
}

// A slope also takes up part of the channel's own change, so it is fitted only where it is needed.
double ComplexPredictor::align(const SnapshotHistory& history, const Arrival& arrival,
                               FilterRows& rows) {
    const int last = history.size() - 1;
    const std::array<const Rows*, 2> parts{&rows.value, &history.values(last)};
    const std::array<std::complex<float>, 2> shares{
        static_cast<float>(forecast_share),
        static_cast<float>((1 - forecast_share) * history.entry(last).unit / history.unit())};
    kernels::combine(2, parts.data(), shares.data(), false, rows.other);
    const kernels::Match level = kernels::match(rows.snapshot, rows.other, rows.other);
    const RampFit sloped = fit_ramp(rows.other);
    const double scale = arrival.scale, powers = scale * scale + level.power;
    const auto miss_with = [&](double product) {
        return std::max(powers - 2 * scale * product, least_slope_miss * powers);
    };
    const double remainder =
        miss_with(sloped.product) / miss_with(std::sqrt(std::norm(level.product)));
    d_slope_remainder += (remainder - d_slope_remainder) / miss_memory;
    const bool needs_slope =
        d_slope_remainder < slope_remainder || remainder < step_remainder * step_remainder;
    d_step = needs_slope ? sloped.ramp : PhaseRamp{unit_phasor(level.product), 0};
    kernels::turn(rows.value, d_step.phase, d_step.slope, rows.value);
    return kernels::distance(rows.snapshot, arrival.scale, rows.value);
}

void ComplexPredictor::check(double error, double variance, double change, double level) {
    const double miss = error / variance;
    const double rate = 1 / std::min(static_cast<double>(++d_checks), motion_memory);
    d_foreseen = miss < step_miss ? d_foreseen + 1 : 0;
    d_mean_miss += rate * (level * error - d_mean_miss);
    d_mean_change += rate * (2 * level * change - d_mean_change); // amplitudes show half of it
    d_surprise += (std::log(std::max(miss, 1 / step_miss)) - d_surprise) / miss_memory;
    if (std::abs(d_surprise) > most_surprise) {
        d_surprise = 0;
        d_filter.relearn();
    }
}

} // namespace gr::underlay::tracking
