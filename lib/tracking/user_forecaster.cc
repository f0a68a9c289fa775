// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/user_forecaster.h"

#include "tracking/phase_ramp.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace gr::underlay::tracking {
namespace {

// Trials that may wait at once. It bounds the memory, and more would repeat each other.
constexpr std::int64_t most_trials = 16;
// Once the coherent filter has been the best for a whole record, a trial is made only for every so
// many snapshots. Its error changes slowly, and its near record shows at once if it does not.
constexpr std::int64_t calm_snapshots = 64, calm_trial_pause = 5;
// The rise of the near errors, over their slow mean, that ends such a calm.
constexpr double calm_range = 2.5;
// A record of errors serves horizons within this factor of its own.
constexpr std::int64_t horizon_range = 2;
// A way must beat those before it by this share of the estimates' noise. They remove more of that
// noise than a comparison with noisy amplitudes can show.
constexpr double noise_doubt = 0.1;
// The filter for a random phase must have less than this share of the regression's loss. On
// measured channels it gained nothing with a smaller lead.
constexpr double filter_lead = 0.9;
// After n comparisons, a filter's errors are taken to be 1 + first_doubt / n times those seen,
// since a spectrum that is fitted to few snapshots claims too little.
constexpr double first_doubt = 6;
// The coherent filter's errors are steady, so its slow mean is the better guess until the blend
// with the fast one exceeds it by this factor.
constexpr double steady_range = 1.5;

} // namespace

UserForecaster::UserForecaster(Eigen::Index subcarriers, std::optional<double> doppler)
    : d_complex{ComplexPredictor(subcarriers, ComplexPredictor::Phase::coherent, doppler),
                ComplexPredictor(subcarriers, ComplexPredictor::Phase::random, doppler)} {
    d_gaps.fill(DopplerSpectrum::longest_age);
}

void UserForecaster::observe(std::int64_t slot, const Eigen::ArrayXcd& estimate,
                             const Eigen::ArrayXd& error_variance,
                             AmplitudeRegression& regression) {
    const Eigen::ArrayXd amplitude = estimate.abs2().sqrt();
    if ((is_seen() && slot <= d_newest) || !std::isnormal(amplitude.square().mean())) {
        return;
    }
    if (is_seen()) {
        d_gaps[d_snapshots % d_gaps.size()] =
            static_cast<int>(std::min<std::int64_t>(slot - d_newest, DopplerSpectrum::longest_age));
        if (!d_complex[0].filter().is_guessing()) {
            start_trial(regression);
        }
        check_trial(slot, amplitude, regression);
    }
    const double declared = error_variance.mean();
    const bool has_phase = (estimate.imag() != 0).any() || (estimate.real() < 0).any();
    d_without_phase = has_phase ? 0 : d_without_phase + 1;
    // A few magnitudes among coefficients would spoil the filters, which take them for a gap.
    if (has_phase || d_without_phase > filter_length) {
        for (std::size_t way = 0; way < complex_ways; ++way) {
            if (const auto expected = d_complex[way].add(slot, estimate, declared, spacing())) {
                d_near[way].add(ExpectedAmplitudes::of(expected->value, expected->variance),
                                amplitude);
            }
        }
        d_latest = estimate;
    }
    d_amplitudes.add(amplitude);
    d_error_variance = error_variance;
    d_error_shape = declared > 0 ? Eigen::ArrayXd(error_variance / declared)
                                 : Eigen::ArrayXd::Ones(estimate.size());
    d_newest = slot;
    ++d_snapshots;
}

UserForecast UserForecaster::forecast(std::int64_t slot, double offset, double span,
                                      const AmplitudeRegression& regression) {
    d_asked = std::max(d_asked, slot - d_newest);
    const auto horizon = static_cast<double>(slot - d_newest);
    const auto far = static_cast<double>(d_horizon);
    if (d_far[0].scale().count() == 0 || horizon <= 0 || horizon * horizon < far * spacing()) {
        const std::size_t way = best_of(d_near.data(), complex_ways);
        return from_coefficients(way, slot, offset, span, filter_scale(way, d_near[way]));
    }
    const std::size_t way =
        best_of(d_far.data(), horizon > horizon_range * far ? complex_ways : ways);
    return way == amplitude_way
               ? from_amplitudes(horizon, regression)
               : from_coefficients(way, slot, offset, span, filter_scale(way, d_far[way]));
}

std::optional<UserForecast> UserForecaster::interpolate(std::int64_t slot, double offset,
                                                        double span) const {
    // Between two snapshots the error is mostly the white part, which holds any noise of the phase.
    const auto white = [this](std::size_t way) {
        return d_complex[way].can_interpolate()
                   ? d_complex[way].filter().white() * d_near[way].scale().slow()
                   : std::numeric_limits<double>::infinity();
    };
    const std::size_t way = white(1) * WienerFilter::white_tolerance < white(0) ? 1 : 0;
    const ComplexPredictor& predictor = d_complex[way];
    if (!predictor.can_interpolate() || predictor.filter().newest() != slot + 1) {
        return std::nullopt;
    }
    return from_coefficients(way, slot, offset, span, filter_scale(way, d_near[way]));
}

// The trial is made from the snapshots that the caller's forecasts had, and for a slot in which a
// snapshot is due. The shorter of two horizons counts, so that one gap does not move it.
void UserForecaster::start_trial(const AmplitudeRegression& regression) {
    if (d_asked > 0) {
        const std::int64_t asked = d_asked_before > 0 ? std::min(d_asked, d_asked_before) : d_asked;
        d_horizon = ((asked - 1) / spacing() + 1) * spacing();
        d_asked_before = std::exchange(d_asked, 0);
    }
    if (d_horizon / horizon_range > d_recorded_horizon ||
        d_recorded_horizon / horizon_range > d_horizon) {
        d_recorded_horizon = d_horizon;
        d_far = {};
        d_trials.clear();
    }
    const std::int64_t slot = d_newest + d_horizon;
    const RunningScale& near = d_near[0].scale();
    const bool is_calm = best_of(d_far.data(), ways) == 0 &&
                         best_of(d_near.data(), complex_ways) == 0 &&
                         d_far[0].scale().count() > 0 && near.value() < calm_range * near.slow();
    d_calm = is_calm ? d_calm + 1 : 0;
    if (d_horizon == 0 || (d_calm > calm_snapshots && d_calm % calm_trial_pause != 0) ||
        (!d_trials.empty() && slot - d_trials.back().slot <= (d_horizon - 1) / most_trials)) {
        return;
    }
    Trial trial{slot, {}, d_amplitudes};
    for (std::size_t way = 0; way < complex_ways; ++way) {
        const WienerFilter& filter = d_complex[way].filter();
        const auto [value, variance] = filter.predict(static_cast<double>(slot - filter.newest()));
        trial.expected[way] = ExpectedAmplitudes::of(value, variance + filter.white());
    }
    const AmplitudeHistory::Inputs inputs = d_amplitudes.inputs();
    trial.expected[amplitude_way] = {regression.predict(inputs), inputs.variance / 2};
    d_trials.push_back(std::move(trial));
}

void UserForecaster::check_trial(std::int64_t slot, const Eigen::ArrayXd& seen,
                                 AmplitudeRegression& regression) {
    for (; !d_trials.empty() && d_trials.front().slot <= slot; d_trials.pop_front()) {
        const Trial& trial = d_trials.front();
        if (trial.slot < slot) {
            continue;
        }
        for (std::size_t way = 0; way < ways; ++way) {
            d_far[way].add(trial.expected[way], seen);
        }
        regression.learn(trial.amplitudes.inputs(), trial.expected[amplitude_way].mean, seen,
                         d_far[amplitude_way].scale().value());
        ++d_trials_checked;
    }
}

// Beyond the horizon of its record, the error is taken to grow as that of a straight line.
UserForecast UserForecaster::from_amplitudes(double horizon,
                                             const AmplitudeRegression& regression) const {
    const AmplitudeHistory::Inputs inputs = d_amplitudes.inputs();
    const double beyond = std::max(horizon / static_cast<double>(d_horizon), 1.0);
    const double scale = d_far[amplitude_way].scale().value() * beyond * beyond;
    return {d_latest.unaryExpr(&unit_phasor) * regression.predict(inputs),
            (scale * inputs.variance).max(d_error_variance)};
}

// The mean gain over the span is that at its two Gauss-Legendre points.
UserForecast UserForecaster::from_coefficients(std::size_t way, std::int64_t slot, double offset,
                                               double span, double scale) const {
    const ComplexPredictor& predictor = d_complex[way];
    const double horizon = static_cast<double>(slot - predictor.filter().newest()) + offset;
    const double reach = span / (2 * std::sqrt(3.0));
    UserForecast late = predictor.forecast(horizon + reach, scale, d_error_shape);
    if (span > 0) {
        const UserForecast early = predictor.forecast(horizon - reach, scale, d_error_shape);
        const Eigen::ArrayXd gain = (early.estimate.abs2() + late.estimate.abs2()) / 2;
        const std::complex<double> turn =
            unit_phasor((late.estimate * early.estimate.conjugate()).sum());
        late.estimate = (late.estimate + turn * early.estimate).unaryExpr(&unit_phasor) *
                        std::conj(std::sqrt(turn)) * gain.sqrt();
        late.variance = (early.variance + late.variance) / 2;
    }
    return late;
}

double UserForecaster::filter_scale(std::size_t way, const ErrorRecord& record) const {
    const RunningScale& scale = record.scale();
    const RunningScale& near = d_near[way].scale();
    const auto count = static_cast<double>(scale.count());
    const double rise = std::max(scale.value() / scale.slow(), near.value() / near.slow());
    const double seen = scale.slow() * std::max(way == 0 ? rise / steady_range : rise, 1.0);
    return count > 0 ? seen + first_doubt * std::max(seen, 1.0) / (count + 1) : 1;
}

// Magnitudes turn sharply in a fade, which the filters do not expect and the regression does.
std::size_t UserForecaster::best_of(const ErrorRecord* records, std::size_t count) const {
    if (count == ways && d_without_phase > filter_length) {
        return amplitude_way;
    }
    std::size_t best = 0;
    for (std::size_t way = 1; way < count; ++way) {
        const WienerFilter& filter = d_complex[best].filter();
        const double doubt = noise_doubt * filter.noise() / filter.level();
        const double lead = way == amplitude_way && best > 0 ? filter_lead : 1;
        best = lead * records[way].loss() + doubt < records[best].loss() ? way : best;
    }
    return best;
}

int UserForecaster::spacing() const {
    return *std::min_element(d_gaps.begin(), d_gaps.end());
}

} // namespace gr::underlay::tracking
