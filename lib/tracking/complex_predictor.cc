// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/complex_predictor.h"

#include "tracking/phase_ramp.h"

#include <algorithm>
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

ComplexPredictor::ComplexPredictor(Eigen::Index subcarriers, Phase phase,
                                   std::optional<double> doppler)
    : d_phase(phase), d_filter(subcarriers, doppler), d_ramp(Eigen::ArrayXcd::Ones(subcarriers)) {}

std::optional<WienerFilter::Prediction> ComplexPredictor::add(std::int64_t slot,
                                                              const Eigen::ArrayXcd& snapshot,
                                                              double error_variance, int spacing) {
    if (d_filter.is_empty()) {
        d_filter.add(slot, snapshot, error_variance, spacing);
        return std::nullopt;
    }
    const auto gap = static_cast<double>(slot - d_filter.newest());
    const bool is_guess = d_filter.is_guessing();
    WienerFilter::Prediction expected = d_filter.predict(gap);
    expected.variance += d_filter.white();
    if (is_guess) {
        expected.variance = d_filter.level();
    }
    if (d_phase == Phase::coherent) {
        follow_steps(snapshot, expected, gap);
    } else {
        align(snapshot, forecast_share * expected.value + (1 - forecast_share) * d_filter.latest());
    }
    const Eigen::ArrayXcd turned = snapshot * d_ramp.conjugate();
    check(turned, expected);
    d_filter.add(slot, turned, error_variance, spacing);
    return is_guess ? std::nullopt : std::optional(std::move(expected));
}

// The snapshots are LMMSE estimates of mean power P: the channel, shrunk, plus noise of the power
// W. Once the noise is filtered out, the factor P / (P - W) undoes the shrinking. The part of the
// declared error that the noise does not explain is there in every snapshot, and stays.
UserForecast ComplexPredictor::forecast(double horizon, double scale,
                                        const Eigen::ArrayXd& shape) const {
    const auto [value, variance] = d_filter.predict(horizon);
    const std::complex<double> spin = std::polar(1.0, d_spin * horizon);
    const double noise = d_filter.noise(), gain = d_filter.level() / (d_filter.level() - noise);
    const double own_white =
        std::max(d_filter.white() - WienerFilter::white_tolerance * noise, 0.0);
    const double moving = scale * (gain * gain * variance + own_white) +
                          std::max(scale - chance_scale, 0.0) * gain * gain * noise;
    const double lasting = std::max(d_filter.declared() - gain * noise, 0.0);
    return {gain * spin * value * d_ramp, moving + lasting * shape};
}

bool ComplexPredictor::can_interpolate() const {
    return d_checks >= filter_length && d_foreseen >= 2 &&
           d_mean_miss < smooth_miss * d_mean_change;
}

// A step of phase in two snapshots in a row is a change of frequency, and is kept up from then on.
void ComplexPredictor::follow_steps(const Eigen::ArrayXcd& snapshot,
                                    const WienerFilter::Prediction& expected, double gap) {
    const auto miss_with = [&](const Eigen::ArrayXcd& ramp) {
        return (snapshot - expected.value * ramp).abs2().mean() / expected.variance;
    };
    d_ramp *= std::polar(1.0, d_spin * gap);
    const bool had_stepped = std::exchange(d_has_stepped, false);
    double miss = miss_with(d_ramp);
    if (miss > step_miss * std::max(d_usual_miss, 1.0)) {
        const Eigen::ArrayXcd ramp =
            phase_ramp(snapshot * expected.value.conjugate() / d_filter.level());
        if (const double remainder = miss_with(ramp); remainder < step_remainder * miss) {
            const std::complex<double> turn = (ramp * d_ramp.conjugate()).mean();
            d_spin += had_stepped && std::abs(turn) > level_turn ? std::arg(turn) / gap : 0;
            d_filter.loosen(step_error_share * expected.variance / d_filter.level());
            d_ramp = ramp;
            d_has_stepped = true;
            miss = remainder;
        }
    }
    d_usual_miss += (std::min(miss, step_miss * step_miss) - d_usual_miss) / miss_memory;
}

// A slope also takes up part of the channel's own change, so it is fitted only where it is needed.
void ComplexPredictor::align(const Eigen::ArrayXcd& snapshot, const Eigen::ArrayXcd& reference) {
    const Eigen::ArrayXcd products = snapshot * reference.conjugate() / d_filter.level();
    const Eigen::ArrayXcd sloped = phase_ramp(products);
    d_ramp *= unit_phasor((products * d_ramp.conjugate()).sum());
    const double without = (snapshot - reference * d_ramp).abs2().sum();
    const double remainder =
        without > 0 ? (snapshot - reference * sloped).abs2().sum() / without : 1;
    d_slope_remainder += (remainder - d_slope_remainder) / miss_memory;
    if (d_slope_remainder < slope_remainder || remainder < step_remainder * step_remainder) {
        d_ramp = sloped;
    }
}

void ComplexPredictor::check(const Eigen::ArrayXcd& turned,
                             const WienerFilter::Prediction& expected) {
    const double error = (turned - expected.value).abs2().mean(), miss = error / expected.variance;
    const double change = (turned.abs2().sqrt() - d_filter.latest().abs2().sqrt()).square().mean();
    const double rate = 1 / std::min(static_cast<double>(++d_checks), motion_memory);
    d_foreseen = miss < step_miss ? d_foreseen + 1 : 0;
    d_mean_miss += rate * (error - d_mean_miss);
    d_mean_change += rate * (2 * change - d_mean_change); // half of it shows in the amplitudes
    d_surprise += (std::log(std::max(miss, 1 / step_miss)) - d_surprise) / miss_memory;
    if (std::abs(d_surprise) > most_surprise) {
        d_surprise = 0;
        d_filter.relearn();
    }
}

} // namespace gr::underlay::tracking
