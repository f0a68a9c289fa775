// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/wiener_filter.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace gr::underlay::tracking {
namespace {

// The mean power is that of this many snapshots: some ten fades at walking speed.
constexpr double level_memory = 400;
// It is kept within this factor of the filter's own snapshots, so that it follows a step in gain.
constexpr double level_range = 10;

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

using Turns = std::array<std::complex<double>, filter_length>;

/// exp(j rotation age) for each snapshot.
Turns turns_of(const Ages& ages, double rotation) {
    Turns turns;
    const std::complex<double> one = std::polar(1.0, rotation);
    std::complex<double> turn = 1;
    int age = 0;
    for (Eigen::Index i = ages.size(); i-- > 0; age = ages[i]) {
        turn *= ages[i] - age == 1 ? one : std::polar(1.0, rotation * (ages[i] - age));
        turns[i] = turn;
    }
    return turns;
}

} // namespace

WienerFilter::WienerFilter(Eigen::Index subcarriers, std::optional<double> doppler)
    : d_doppler(doppler), d_snapshots(decltype(d_snapshots)::Zero(subcarriers, filter_length)),
      d_products(Products::Zero()), d_spectrum(doppler, 0) {}

void WienerFilter::add(std::int64_t slot, const Eigen::ArrayXcd& snapshot, double error_variance,
                       int spacing) {
    const Ages ages_before = d_ages;
    store(slot, snapshot, error_variance);
    follow_level();
    if (d_snapshots_seen <= 2) { // a wrong guess would slow the fit, so that starts without it
        d_spectrum = DopplerSpectrum(std::exchange(d_doppler, std::nullopt),
                                     d_declared / (d_level + d_declared));
    }
    const bool is_due =
        d_taps.size() > 1 && ++d_since_fit >= std::min(d_fits / fits_per_pause, longest_pause);
    if (is_due) {
        d_since_fit = 0;
        follow_rotation(spacing);
        fit_spectrum(spacing);
    }
    const TapVector noise = noise_shares();
    const bool is_loose = d_taps.front().phase_variance > 0;
    if (std::exchange(d_was_loose, is_loose) || is_loose || is_due ||
        ages_before.size() != d_ages.size() || ages_before != d_ages ||
        (noise.array() / d_noise_shares.array())
                .max(d_noise_shares.array() / noise.array())
                .maxCoeff() > noise_tolerance) {
        d_covariance.compute(covariance());
        d_noise_shares = noise;
        d_weights.clear();
    }
}

void WienerFilter::loosen(double variance) {
    for (Tap& tap : d_taps) {
        tap.phase_variance = std::min(tap.phase_variance + variance, 1.0);
    }
}

void WienerFilter::relearn() {
    d_fits = std::min(d_fits, full_steps);
}

WienerFilter::Prediction WienerFilter::predict(double horizon) const {
    const Weights& weights = weights_for(horizon);
    Eigen::Matrix<std::complex<double>, filter_length, 1> by_column;
    by_column.setZero();
    for (std::size_t i = 0; i < d_taps.size(); ++i) {
        by_column[d_taps[i].column] = weights.values[i];
    }
    return {d_snapshots * by_column, d_level * weights.error};
}

const WienerFilter::Weights& WienerFilter::weights_for(double horizon) const {
    for (const Weights& kept : d_weights) {
        if (kept.horizon == horizon) {
            return kept;
        }
    }
    if (d_weights.size() == most_kept_weights) {
        d_weights.pop_back();
    }
    const TapVector wanted = d_spectrum.covariance(d_ages, horizon);
    const TapVector real = d_covariance.solve(wanted);
    Weights weights{horizon, std::max(d_spectrum.power() - real.dot(wanted), 0.0),
                    turns_of(d_ages, d_rotation)};
    const std::complex<double> ahead = std::polar(1.0, d_rotation * horizon);
    for (Eigen::Index i = 0; i < real.size(); ++i) {
        weights.values[i] *= real[i] * ahead;
    }
    return d_weights.emplace_back(weights);
}

// An LMMSE estimate of mean power P and error variance E holds noise of the power P E / (P + E).
double WienerFilter::noise() const {
    return std::min(white_tolerance * white(), d_level * d_declared / (d_level + d_declared));
}

void WienerFilter::store(std::int64_t slot, const Eigen::ArrayXcd& snapshot,
                         double error_variance) {
    const Eigen::Index column = is_empty() ? 0 : (d_taps.back().column + 1) % filter_length;
    while (!is_empty() && (d_taps.size() == filter_length ||
                           slot - d_taps.front().slot >= DopplerSpectrum::longest_age)) {
        d_taps.erase(d_taps.begin());
    }
    d_taps.push_back({slot, column, error_variance});
    d_snapshots.col(column) = snapshot;
    d_products.row(column) = (d_snapshots.adjoint() * snapshot.matrix()).transpose() /
                             static_cast<double>(snapshot.size());
    d_products.col(column) = d_products.row(column).adjoint().eval();
    d_ages.resize(static_cast<Eigen::Index>(d_taps.size()));
    for (Eigen::Index i = 0; i < d_ages.size(); ++i) {
        d_ages[i] = static_cast<int>(slot - d_taps[i].slot);
    }
}

void WienerFilter::follow_level() {
    double power = 0, declared = 0;
    for (const Tap& tap : d_taps) {
        power += d_products(tap.column, tap.column).real() / static_cast<double>(d_taps.size());
        declared += tap.error_variance / static_cast<double>(d_taps.size());
    }
    const Eigen::Index last = d_ages.size() - 1;
    d_level += (product(last, last).real() - d_level) / std::min(++d_snapshots_seen, level_memory);
    d_level = std::clamp(d_level, power / level_range, power * level_range);
    d_declared = declared;
}

// Neighbouring snapshots give the rotation without ambiguity. All pairs within the main lobe of
// the autocorrelation then refine it, as a weighted least-squares fit of their phase to their lag.
void WienerFilter::follow_rotation(int spacing) {
    std::complex<double> neighbours = 0;
    for (Eigen::Index i = 1; i < d_ages.size(); ++i) {
        neighbours += d_ages[i - 1] - d_ages[i] == spacing ? product(i, i - 1) : 0.0;
    }
    double error = std::arg(neighbours * std::polar(1.0, -d_rotation * spacing)) / spacing;
    const Turns turns = turns_of(d_ages, d_rotation + error);
    const TapMatrix model = d_spectrum.covariance(d_ages);
    double moment = 0, inertia = 0;
    for (Eigen::Index i = 1; i < d_ages.size(); ++i) {
        for (Eigen::Index j = i - 1; j >= 0 && 2 * model(i, j) > model(i, i); --j) {
            const std::complex<double> pair = product(i, j) * turns[i] * std::conj(turns[j]);
            const double lag = d_ages[j] - d_ages[i];
            moment += model(i, j) * lag * pair.imag();
            inertia += model(i, j) * lag * lag * std::sqrt(std::norm(pair));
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
void WienerFilter::fit_spectrum(int spacing) {
    const Eigen::Index size = d_ages.size();
    const TapMatrix model = covariance();
    const TapMatrix inverse = model.llt().solve(TapMatrix::Identity(size, size));
    const Turns turns = turns_of(d_ages, d_rotation);
    TapMatrix sample(size, size);
    double score = 0, information = 0;
    for (Eigen::Index i = 0; i < size; ++i) {
        for (Eigen::Index j = 0; j <= i; ++j) {
            const std::complex<double> pair =
                product(i, j) * turns[i] * std::conj(turns[j]) / d_level;
            const double lag = d_ages[j] - d_ages[i];
            sample(i, j) = sample(j, i) = pair.real();
            score -= inverse(i, j) * lag * pair.imag();
            information -= inverse(i, j) * lag * lag * model(i, j);
        }
    }
    const double step = std::clamp(full_steps / ++d_fits, least_step, 1.0);
    const double misfit =
        std::max((inverse.array() * sample.array()).sum() / static_cast<double>(size), 1.0);
    if (size == filter_length && information > 0) {
        d_rotation += std::min(centring_gain * step, 1.0) * score / (information * misfit);
    }
    d_spectrum.fit(d_ages, inverse, sample, noise_shares(), spacing, step);
}

TapMatrix WienerFilter::covariance() const {
    TapMatrix result = d_spectrum.covariance(d_ages);
    for (Eigen::Index i = 0; i < result.rows() && d_taps[i].phase_variance > 0; ++i) {
        result.row(i).head(i + 1) *= 1 + d_taps[i].phase_variance;
        result.col(i).head(i) *= 1 + d_taps[i].phase_variance;
    }
    result.diagonal() += d_spectrum.white() * noise_shares();
    return result;
}

// The noise of each snapshot is in proportion to its declared error. The rest is the same in all.
TapVector WienerFilter::noise_shares() const {
    constexpr double least_share = 0.1; // an estimate that claims no error is still not exact
    const double share = std::min(noise() / white(), 1.0);
    TapVector shares(d_ages.size());
    for (Eigen::Index i = 0; i < shares.size(); ++i) {
        const double relative = share > 0 ? d_taps[i].error_variance / d_declared : 0;
        shares[i] = std::max(1 - share + share * relative, least_share);
    }
    return shares;
}

std::complex<double> WienerFilter::product(Eigen::Index later, Eigen::Index earlier) const {
    return d_products(d_taps[later].column, d_taps[earlier].column);
}

} // namespace gr::underlay::tracking
