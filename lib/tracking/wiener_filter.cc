// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/wiener_filter.h"

#include "tracking/kernels.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::underlay::tracking {
namespace {

// The n-th fit of the spectrum takes the step full_steps / n, between 1 and the least. That gives
// a memory of about ten filter lengths.
constexpr double full_steps = 12, least_step = 0.15;
// Fits are at first made for each snapshot, and later for every so many, which saves time. The
// filters of successive fits still leave no snapshot out.
constexpr double fits_per_pause = 8, longest_pause = 16;

// The rotation is the mean of this many fits, unless their errors keep one sign.
constexpr double rotation_memory = 256;
// Trigg's tracking signal, |mean error| / mean |error|, is smoothed at this rate. Raised to this
// power it is the gain: near 1 after a change of frequency, and negligible otherwise.
constexpr double tracking_rate = 0.05, tracking_power = 10;

// The likelihood moves the rotation by this many times the step of the spectrum.
constexpr double centring_gain = 2;

// The weights are kept while no snapshot's noise is further than this factor from what they assume.
constexpr double noise_tolerance = 1.4;
// The horizons whose weights are kept: those of the filter's own checks, and a caller's few.
constexpr std::size_t most_kept_weights = 12;

} // namespace

WienerFilter::WienerFilter(std::optional<double> doppler)
    : d_doppler(doppler), d_spectrum(doppler, 0) {}

void WienerFilter::add(SnapshotHistory& history, const PhaseRamp& step, int spacing,
                       std::vector<Rows>& scratch) {
    const int size = history.size(), column = history.column(size - 1);
    d_ramp = {unit_phasor(d_ramp.phase * step.phase), d_ramp.slope + step.slope};
    d_factors[column] = history.entry(size - 1).unit * std::conj(d_ramp.phase);
    d_slopes[column] = d_ramp.slope;
    d_phase_variances[column] = 0;
    // An LMMSE estimate of mean power P and error variance E holds noise of the power P E / (P +
    // E).
    d_declared_noise = history.declared() / (history.level() + history.declared());
    if (history.seen() <= 2) { // a wrong guess would slow the fit, so that starts without it
        d_is_guessing = d_doppler.has_value();
        d_spectrum = DopplerSpectrum(std::exchange(d_doppler, std::nullopt), d_declared_noise);
    }
    const bool is_due =
        size > 1 && ++d_since_fit >= std::min(d_fits / fits_per_pause, longest_pause);
    if (is_due) {
        d_since_fit = 0;
        Products products;
        find_products(history, scratch, products);
        TapMatrix model = d_spectrum.covariance(history.ages());
        follow_rotation(history.ages(), products, model, spacing);
        fit_spectrum(history, products, model, spacing);
    }
    const TapVector noise = noise_shares(history);
    const bool is_loose = d_phase_variances[history.column(0)] > 0;
    const bool has_new_model = is_due || history.has_new_ages() || history.seen() <= 2;
    if (has_new_model) {
        d_model = d_spectrum.covariance(history.ages());
        d_weights.clear();
    }
    bool is_stale = std::exchange(d_was_loose, is_loose) || is_loose || has_new_model;
    for (int i = 0; i < size; ++i) {
        is_stale |= std::max(noise[i], d_noise_shares[i]) >
                    noise_tolerance * std::min(noise[i], d_noise_shares[i]);
    }
    if (is_stale) {
        d_inverse = d_model;
        add_errors(history, noise, d_inverse);
        kernels::invert(size, d_inverse);
        d_noise_shares = noise;
        for (Weights& weights : d_weights) {
            weights.is_solved = false;
        }
    }
}

void WienerFilter::loosen(double variance) {
    for (double& each : d_phase_variances) {
        each = std::min(each + variance, 1.0);
    }
}

void WienerFilter::relearn() {
    d_fits = std::min(d_fits, full_steps);
}

// As in Horner's scheme, the sum so far is turned wherever the next snapshot has another slope.
double WienerFilter::predict(const SnapshotHistory& history, double horizon,
                             std::complex<double> phase, Rows& value) const {
    const Weights& weights = weights_for(history.ages(), horizon);
    const std::complex<double> common = phase * d_ramp.phase * (1 / history.unit());
    std::array<std::complex<float>, filter_length> factors;
    std::array<const Rows*, filter_length> rows{};
    for (int tap = 0, first = 0, size = history.size(); tap < size; ++tap) {
        const int column = history.column(tap);
        factors[tap] = std::complex<float>(d_factors[column] * common * weights.values[tap]);
        rows[tap] = &history.values(tap);
        const bool is_last = tap + 1 == size;
        const double step = is_last ? 0 : d_slopes[history.column(tap + 1)] - d_slopes[column];
        if (is_last || step != 0) {
            kernels::combine(tap + 1 - first, &rows[first], &factors[first], first > 0, value);
            first = tap + 1;
        }
        if (step != 0) {
            kernels::turn(value, 1, step, value);
        }
    }
    return weights.error;
}

const WienerFilter::Weights& WienerFilter::weights_for(const Ages& ages, double horizon) const {
    auto weights = std::find_if(d_weights.begin(), d_weights.end(),
                                [horizon](const Weights& kept) { return kept.horizon == horizon; });
    if (weights == d_weights.end()) {
        d_weights.resize(std::min(d_weights.size() + 1, most_kept_weights));
        weights = d_weights.end() - 1;
        weights->horizon = horizon;
        weights->is_solved = false;
        weights->wanted = d_spectrum.covariance(ages, horizon);
        weights->turns = turns_of(ages, d_rotation, std::polar(1.0, d_rotation * horizon));
    }
    if (!std::exchange(weights->is_solved, true)) {
        TapVector real;
        kernels::multiply(1, &weights->wanted, d_inverse, &real);
        const double explained = kernels::dot(filter_length, real.data(), weights->wanted.data());
        weights->error = std::max(d_spectrum.power() - explained, 0.0);
        for (int i = 0; i < ages.size; ++i) {
            weights->values[i] = real[i] * weights->turns[i];
        }
    }
    return *weights;
}

// turn * exp(j rotation age) for each snapshot.
WienerFilter::Turns WienerFilter::turns_of(const Ages& ages, double rotation,
                                           std::complex<double> turn) {
    Turns turns;
    std::complex<double> step = 1;
    for (int i = ages.size, age = 0, gap = 0; i-- > 0; age = ages[i]) {
        if (ages[i] - age != gap) {
            gap = ages[i] - age;
            step = std::polar(1.0, rotation * gap);
        }
        turns[i] = turn *= step;
    }
    return turns;
}

// While all snapshots have one slope, their own products serve, and all filters share those.
void WienerFilter::find_products(SnapshotHistory& history, std::vector<Rows>& scratch,
                                 Products& products) const {
    const int size = history.size();
    std::array<const Rows*, filter_length> rows{};
    Turns factors;
    bool is_level = true;
    scratch.resize(filter_length);
    for (int tap = 0; tap < size; ++tap) {
        factors[tap] = d_factors[history.column(tap)] * (1 / history.unit());
        rows[tap] = &history.values(tap);
        if (const double step = d_ramp.slope - d_slopes[history.column(tap)]; step != 0) {
            if (scratch[tap].size() == 0) {
                scratch[tap] = Rows(2, rows[tap]->size());
            }
            kernels::turn(*rows[tap], 1, step, scratch[tap]);
            rows[tap] = &scratch[tap];
            is_level = false;
        }
    }
    if (is_level) {
        history.update_products();
    }
    std::array<std::complex<float>, filter_length> means;
    for (int i = 0; i < size; ++i) {
        if (!is_level) {
            kernels::correlate(*rows[i], i + 1, rows.data(), means.data());
        }
        for (int j = 0; j <= i; ++j) {
            const std::complex<double> mean = is_level ? history.product(i, j) : means[j];
            products[i][j] = mean * factors[i] * std::conj(factors[j]);
        }
    }
}

// Neighbouring snapshots give the rotation without ambiguity. All pairs within the main lobe of
// the autocorrelation then refine it, as a weighted least-squares fit of their phase to their lag.
void WienerFilter::follow_rotation(const Ages& ages, const Products& products,
                                   const TapMatrix& model, int spacing) {
    std::complex<double> neighbours = 0;
    for (int i = 1; i < ages.size; ++i) {
        neighbours += ages[i - 1] - ages[i] == spacing ? products[i][i - 1] : 0.0;
    }
    double error = std::arg(neighbours * std::polar(1.0, -d_rotation * spacing)) / spacing;
    const Turns turns = turns_of(ages, d_rotation + error);
    double moment = 0, inertia = 0;
    for (int i = 1; i < ages.size; ++i) {
        for (int j = i - 1; j >= 0 && 2 * model[i][j] > model[i][i]; --j) {
            const std::complex<double> pair = products[i][j] * turns[i] * std::conj(turns[j]);
            const double lag = ages[j] - ages[i];
            moment += model[i][j] * lag * pair.imag();
            inertia += model[i][j] * lag * lag * std::sqrt(std::norm(pair));
        }
    }
    error += inertia > 0 ? moment / inertia : 0;

    if (d_rotation_fits++ > filter_length) {
        d_rotation_error += tracking_rate * (error - d_rotation_error);
        d_rotation_deviation += std::max(tracking_rate, 1 / (d_rotation_fits - filter_length - 1)) *
                                (std::abs(error) - d_rotation_deviation);
    }
    const double signal =
        d_rotation_deviation > 0 ? std::abs(d_rotation_error) / d_rotation_deviation : 0;
    // Until the filter is full, each fit has all the data of those before it.
    const double fits = std::clamp(d_rotation_fits - filter_length, 1.0, rotation_memory);
    d_rotation += error * std::max(1 / fits, std::pow(signal, tracking_power));
}

// The likelihood also centres the spectrum, on its edges, which are far sharper than its mean. That
// is one step of Fisher scoring on trace(R^-1 S), in which the rotation turns each S_ij by its lag.
void WienerFilter::fit_spectrum(const SnapshotHistory& history, const Products& products,
                                TapMatrix& model, int spacing) {
    const Ages& ages = history.ages();
    const TapVector noise = noise_shares(history);
    add_errors(history, noise, model);
    TapMatrix inverse = model, sample{};
    kernels::invert(ages.size, inverse);
    const Turns turns = turns_of(ages, d_rotation);
    double score = 0, information = 0, trace = 0;
    for (int i = 0; i < ages.size; ++i) {
        for (int j = 0; j <= i; ++j) {
            const std::complex<double> pair = products[i][j] * turns[i] * std::conj(turns[j]);
            const double lag = ages[j] - ages[i];
            sample[i][j] = sample[j][i] = pair.real();
            score -= inverse[i][j] * lag * pair.imag();
            information -= inverse[i][j] * lag * lag * model[i][j];
            trace += (j < i ? 2 : 1) * inverse[i][j] * pair.real();
        }
    }
    const double step = std::clamp(full_steps / ++d_fits, least_step, 1.0);
    const double misfit = std::max(trace / ages.size, 1.0);
    if (ages.size == filter_length && information > 0) {
        d_rotation += std::min(centring_gain * step, 1.0) * score / (information * misfit);
    }
    d_spectrum.fit(ages, inverse, sample, noise, spacing, step);
}

void WienerFilter::add_errors(const SnapshotHistory& history, const TapVector& noise,
                              TapMatrix& model) const {
    for (int i = 0; i < history.size(); ++i) {
        const double variance = d_phase_variances[history.column(i)];
        for (int j = 0; variance > 0 && j <= i; ++j) {
            model[j][i] = model[i][j] *= 1 + variance;
        }
        model[i][i] += white() * noise[i];
    }
}

// The noise of each snapshot is in proportion to its declared error. The rest is the same in all.
TapVector WienerFilter::noise_shares(const SnapshotHistory& history) const {
    constexpr double least_share = 0.1; // an estimate that claims no error is still not exact
    const double share = std::min(noise() / white(), 1.0);
    const double slope = std::isnormal(history.declared()) ? share / history.declared() : 0;
    TapVector shares{};
    for (int i = 0; i < history.size(); ++i) {
        shares[i] = std::max(1 - share + slope * history.entry(i).error_variance, least_share);
    }
    return shares;
}

} // namespace gr::underlay::tracking
