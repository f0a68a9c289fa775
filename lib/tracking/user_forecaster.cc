// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/user_forecaster.h"

#include <algorithm>
#include <cmath>
#include <iterator>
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

UserForecaster::UserForecaster(std::optional<double> doppler)
    : d_complex{ComplexPredictor(ComplexPredictor::Phase::coherent, doppler),
                ComplexPredictor(ComplexPredictor::Phase::random, doppler)} {
    d_gaps.fill(DopplerSpectrum::longest_age);
}

void UserForecaster::observe(std::int64_t slot, const std::complex<double>* estimate,
                             const double* error_variance, const kernels::Totals& totals,
                             Shared& shared) {
    FilterRows& rows = shared.rows;
    const std::size_t size = rows.snapshot.size();
    const double power = totals.energy / static_cast<double>(size), unit = std::sqrt(power);
    if ((is_seen() && slot <= d_newest) || !std::isnormal(power)) {
        return;
    }
    kernels::load(estimate, 1 / unit, rows.snapshot, rows.amplitude[0]);
    if (is_seen()) {
        d_gaps[d_snapshots % d_gaps.size()] =
            static_cast<int>(std::min<std::int64_t>(slot - d_newest, DopplerSpectrum::longest_age));
        if (!d_complex[0].filter().is_guessing()) {
            start_trial(shared);
        }
        check_trials(slot, unit, shared);
    } else {
        d_error_shape = Rows(1, size);
    }
    d_declared = totals.variance / static_cast<double>(size);
    if (std::isnormal(d_declared)) {
        kernels::narrow(size, error_variance, 1 / d_declared, d_error_shape[0]);
    } else {
        std::fill_n(d_error_shape[0], size, 1.0F);
    }
    const bool has_phase = std::any_of(estimate, estimate + size, [](std::complex<double> value) {
        return value.imag() != 0 || value.real() < 0;
    });
    d_without_phase = has_phase ? 0 : d_without_phase + 1;
    // A few magnitudes among coefficients would spoil the filters, which take them for a gap.
    if (has_phase || d_without_phase > filter_length) {
        add_to_filters({slot, unit, d_declared}, rows);
    }
    d_amplitudes.add(rows.amplitude, unit);
    d_newest = slot;
    ++d_snapshots;
}

void UserForecaster::add_to_filters(const SnapshotHistory::Entry& entry, FilterRows& rows) {
    if (const int last = d_history.size() - 1; last >= 0) {
        const float scale = unit_ratio(entry.unit, d_history.unit());
        const ComplexPredictor::Arrival arrival{
            static_cast<double>(entry.slot - d_history.newest()), scale,
            kernels::amplitude_distance(rows.amplitude[0], scale, d_history.values(last),
                                        unit_ratio(d_history.entry(last).unit, d_history.unit()))};
        for (std::size_t way = 0; way < complex_ways; ++way) {
            if (const auto variance = d_complex[way].compare(d_history, arrival, rows)) {
                kernels::gains(rows.value, rows.other[0]);
                d_near[way].add(kernels::rice_errors(rows.value.size(), rows.other[0],
                                                     static_cast<float>(*variance),
                                                     rows.amplitude[0], scale),
                                scale);
            }
        }
    }
    d_history.add(entry, rows.snapshot);
    for (ComplexPredictor& predictor : d_complex) {
        predictor.add(d_history, spacing(), rows);
    }
}

void UserForecaster::forecast(std::int64_t slot, double offset, double span, Shared& shared,
                              Output out) {
    d_asked = std::max(d_asked, slot - d_newest);
    const auto horizon = static_cast<double>(slot - d_newest);
    const auto far = static_cast<double>(d_horizon);
    if (d_far[0].scale().count() == 0 || horizon <= 0 || horizon * horizon < far * spacing()) {
        const std::size_t way = best_of(d_near.data(), complex_ways);
        from_coefficients(way, slot, offset, span, filter_scale(way, d_near[way]), shared.rows,
                          out);
        return;
    }
    const std::size_t way =
        best_of(d_far.data(), horizon > horizon_range * far ? complex_ways : ways);
    if (way == amplitude_way) {
        from_amplitudes(horizon, shared, out);
    } else {
        from_coefficients(way, slot, offset, span, filter_scale(way, d_far[way]), shared.rows, out);
    }
}

bool UserForecaster::interpolate(std::int64_t slot, double offset, double span, Shared& shared,
                                 Output out) const {
    // Between two snapshots the error is mostly the white part, which holds any noise of the phase.
    const auto white = [this](std::size_t way) {
        return d_complex[way].can_interpolate()
                   ? d_complex[way].filter().white() * d_near[way].scale().slow()
                   : std::numeric_limits<double>::infinity();
    };
    const std::size_t way = white(1) * WienerFilter::white_tolerance < white(0) ? 1 : 0;
    if (!d_complex[way].can_interpolate() || d_history.newest() != slot + 1) {
        return false;
    }
    from_coefficients(way, slot, offset, span, filter_scale(way, d_near[way]), shared.rows, out);
    return true;
}

// The trial is made from the snapshots that the caller's forecasts had, and for a slot in which a
// snapshot is due. The shorter of two horizons counts, so that one gap does not move it.
void UserForecaster::start_trial(Shared& shared) {
    if (d_asked > 0) {
        const std::int64_t asked = d_asked_before > 0 ? std::min(d_asked, d_asked_before) : d_asked;
        d_horizon = ((asked - 1) / spacing() + 1) * spacing();
        d_asked_before = std::exchange(d_asked, 0);
    }
    if (d_horizon / horizon_range > d_recorded_horizon ||
        d_recorded_horizon / horizon_range > d_horizon) {
        d_recorded_horizon = d_horizon;
        d_far = {};
        end_trials(d_trials.size(), shared);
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
    Rows& value = shared.rows.value;
    if (shared.spare_trials.empty()) {
        shared.spare_trials.emplace_back().gains = Rows(complex_ways, value.size());
    }
    Trial& trial = d_trials.emplace_back(std::move(shared.spare_trials.back()));
    shared.spare_trials.pop_back();
    trial.slot = slot;
    for (std::size_t way = 0; way < complex_ways; ++way) {
        const WienerFilter& filter = d_complex[way].filter();
        const auto horizon = static_cast<double>(slot - d_history.newest());
        trial.variances[way] =
            static_cast<float>(filter.predict(d_history, horizon, 1, value) + filter.white());
        kernels::gains(value, trial.gains[way]);
    }
    trial.unit = d_history.unit();
    trial.amplitudes = d_amplitudes;
    trial.weights = shared.regression.weights();
}

void UserForecaster::check_trials(std::int64_t slot, double unit, Shared& shared) {
    const std::size_t size = shared.rows.amplitude.size();
    const float* const seen = shared.rows.amplitude[0];
    AmplitudeHistory::Inputs& inputs = shared.inputs;
    std::size_t due = 0;
    for (; due < d_trials.size() && d_trials[due].slot <= slot; ++due) {
        const Trial& trial = d_trials[due];
        if (trial.slot < slot) {
            continue;
        }
        for (std::size_t way = 0; way < complex_ways; ++way) {
            const float scale = unit_ratio(unit, trial.unit);
            d_far[way].add(
                kernels::rice_errors(size, trial.gains[way], trial.variances[way], seen, scale),
                scale);
        }
        const float scale = unit_ratio(unit, trial.amplitudes.unit());
        trial.amplitudes.forecast(trial.weights, inputs);
        const kernels::AmplitudeErrors errors =
            kernels::amplitude_errors(size, inputs.forecast[0], inputs.variance[0], seen, scale);
        d_far[amplitude_way].add(errors, scale);
        shared.regression.learn(trial.amplitudes, inputs, seen, scale, errors.over_own,
                                d_far[amplitude_way].scale().value());
        ++d_trials_checked;
    }
    end_trials(due, shared);
}

void UserForecaster::end_trials(std::size_t count, Shared& shared) {
    const auto end = d_trials.begin() + static_cast<std::ptrdiff_t>(count);
    std::move(d_trials.begin(), end, std::back_inserter(shared.spare_trials));
    d_trials.erase(d_trials.begin(), end);
}

// Beyond the horizon of its record, the error is taken to grow as that of a straight line. Half of
// a circular error's variance is in the amplitude.
void UserForecaster::from_amplitudes(double horizon, Shared& shared, Output out) const {
    AmplitudeHistory::Inputs& inputs = shared.inputs;
    Rows& value = shared.rows.value;
    d_amplitudes.forecast(shared.regression.weights(), inputs);
    kernels::with_phase(inputs.forecast[0], d_history.values(d_history.size() - 1), value);
    const double beyond = std::max(horizon / static_cast<double>(d_horizon), 1.0);
    const double scale = 2 * d_far[amplitude_way].scale().value() * beyond * beyond;
    const double unit = d_amplitudes.unit();
    kernels::store(value, unit, 0, scale * unit * unit, inputs.variance[0], out.estimate,
                   out.variance);
    const float* const shape = d_error_shape[0];
    for (std::size_t n = 0; n < value.size(); ++n) {
        out.variance[n] = std::max(out.variance[n], d_declared * shape[n]);
    }
}

// The mean gain over the span is that at its two Gauss-Legendre points.
void UserForecaster::from_coefficients(std::size_t way, std::int64_t slot, double offset,
                                       double span, double scale, FilterRows& rows,
                                       Output out) const {
    const ComplexPredictor& predictor = d_complex[way];
    const double horizon = static_cast<double>(slot - d_history.newest()) + offset;
    const double reach = span / (2 * std::sqrt(3.0));
    ComplexPredictor::Forecast late =
        predictor.forecast(d_history, horizon + reach, scale, rows.value);
    if (span > 0) {
        const Rows* const early = &rows.other;
        late.moving += predictor.forecast(d_history, horizon - reach, scale, rows.other).moving;
        late.moving /= 2;
        std::complex<float> product;
        kernels::correlate(rows.value, 1, &early, &product);
        const std::complex<double> turn = unit_phasor(product);
        kernels::merge(*early, turn, rows.value);
        kernels::turn(rows.value, std::conj(unit_phasor(1.0 + turn)), 0, rows.value);
    }
    const double level = d_history.level();
    kernels::store(rows.value, late.gain * d_history.unit(), level * late.moving,
                   level * late.lasting, d_error_shape[0], out.estimate, out.variance);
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
        const double doubt = noise_doubt * d_complex[best].filter().noise();
        const double lead = way == amplitude_way && best > 0 ? filter_lead : 1;
        best = lead * records[way].loss() + doubt < records[best].loss() ? way : best;
    }
    return best;
}

int UserForecaster::spacing() const {
    return *std::min_element(d_gaps.begin(), d_gaps.end());
}

} // namespace gr::underlay::tracking
