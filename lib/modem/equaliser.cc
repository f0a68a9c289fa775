// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/equaliser.h"

#include "modem/constellation.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {
namespace {

using Eigen::ArrayXcf;
using Eigen::ArrayXf;
using Eigen::Index;

constexpr float tiny = 1e-20F; // keeps divisions finite in silence
constexpr auto pi = static_cast<float>(M_PI);

/// A constant, a slope and a curvature. Each further term would follow faster fading, and leave one
/// reference fewer to measure the noise.
constexpr int most_polynomial_terms = 3;

// The periodogram's grid is fine enough to start Newton's method within the main lobe, where two
// steps are enough.
constexpr int periodogram_oversampling = 4;
constexpr int periodogram_newton_steps = 2;

/// A correction is applied only if its power exceeds that of noise by so many standard errors. A
/// lower value follows smaller impairments, and adds noise more often when there are none.
constexpr float shrinkage_standard_errors = 1.5F;
// The phase estimates count as fewer values than they are, which makes that test stricter: they are
// real, and so have half the degrees of freedom, and wrong decisions add to their spread.
constexpr float references_per_value = 4;
constexpr float decisions_per_value = 8;

/// A subcarrier's weight in the common phase assumes at least this share of its tracked noise,
/// since wrong decisions make a weak subcarrier look less noisy than it is.
constexpr float least_tracked_noise_share = 0.5F;
/// Decisions measure the noise only if the squared half distance between points is this multiple of
/// it. The boundary then lies 2.4 standard deviations away, and few decisions are wrong.
constexpr float reliable_decision_ratio = 3;
/// Tracked noise more than this factor above the slot's own measurement is taken as out of date.
/// Without this limit, 35% more blocks failed under noise that rose by 20 dB in every third slot.
constexpr float most_tracked_noise_ratio = 8;

/// The Wiener gain 1 - 1 / ratio of \p count values whose mean power is \p ratio times that of
/// their noise; 0 if the excess is not significant.
float shrinkage(float ratio, float count) {
    return ratio > 1 + shrinkage_standard_errors / std::sqrt(count) ? 1 - 1 / ratio : 0.0F;
}

ArrayXcf phasors(const ArrayXf& phases) {
    ArrayXcf result(phases.size());
    result.real() = phases.cos();
    result.imag() = phases.sin();
    return result;
}

ArrayXf as_array(const std::vector<int>& times) {
    return Eigen::Map<const Eigen::ArrayXi>(times.data(), static_cast<Index>(times.size()))
        .cast<float>();
}

} // namespace

Equaliser::Equaliser(const Frame& frame)
    : d_layout(frame),
      d_sent(Eigen::Map<const Eigen::ArrayXXcf>(reference_points(frame).data(), frame.subcarriers(),
                                                d_layout.reference_symbols())) {
    const int count = d_layout.reference_symbols();
    const int orders = std::min(most_polynomial_terms, count - 1);
    const float centre = as_array(d_layout.reference_times).mean();
    const float spread = (as_array(d_layout.reference_times) - centre).square().mean();
    const auto polynomials = [&](const std::vector<int>& times) -> Eigen::ArrayXXf {
        Eigen::ArrayXXf all(times.size(), most_polynomial_terms);
        all.col(0) = 1;
        all.col(1) = as_array(times) - centre;
        all.col(2) = all.col(1).square() - spread;
        return all.leftCols(orders);
    };
    d_basis = polynomials(d_layout.reference_times);
    d_data_basis = polynomials(d_layout.data_times);
    for (int order = 0; order < orders; ++order) {
        const float norm = std::sqrt(d_basis.col(order).square().sum());
        d_basis.col(order) /= norm;
        d_data_basis.col(order) /= norm;
    }
}

void Equaliser::read_references(const Grid& grid, const std::vector<Holding>& holdings,
                                const ArrayXf& noise) {
    const auto count = static_cast<Index>(holdings.size());
    d_references.resize(d_layout.reference_symbols(), count);
    d_weights.resize(count);
    for (Index i = 0; i < count; ++i) {
        const int n = holdings[i].subcarrier;
        d_weights[i] = 1 / noise[n];
        for (Index r = 0; r < d_references.rows(); ++r) {
            d_references(r, i) = grid(n, d_layout.reference_times[r]) * std::conj(d_sent(n, r));
        }
    }
}

// The peak of the periodogram, summed over subcarriers: on a grid, then by Newton's method.
float Equaliser::rotation(const Grid& grid, const std::vector<Holding>& holdings,
                          const ArrayXf& noise) {
    read_references(grid, holdings, noise);
    const Index count = d_references.rows();
    ArrayXcf lags = ArrayXcf::Zero(count);
    for (Index i = 0; i < d_references.cols(); ++i) {
        const auto column = d_references.col(i);
        for (Index r = 0; r + 1 < count; ++r) {
            lags.head(count - r) += column.tail(count - r) * (std::conj(column[r]) * d_weights[i]);
        }
    }
    const ArrayXf lag = ArrayXf::LinSpaced(count, 0, static_cast<float>(count - 1));
    const float step = 2 * pi / static_cast<float>(periodogram_oversampling * count);
    const ArrayXcf turn = phasors(-step * lag);
    ArrayXcf turned = lags * phasors(pi * lag);
    float angle = 0;
    float peak = 0;
    for (Index i = 0; i < periodogram_oversampling * count; ++i, turned *= turn) {
        const float value = turned.sum().real();
        if (value > peak) {
            peak = value;
            angle = static_cast<float>(i) * step - pi;
        }
    }
    for (int round = 0; round < periodogram_newton_steps; ++round) {
        turned = lags * phasors(-angle * lag);
        const float curvature = (turned.real() * lag.square()).sum();
        if (curvature > 0) {
            angle += std::clamp((turned.imag() * lag).sum() / curvature, -step, step);
        }
    }
    return angle / static_cast<float>(d_layout.spacing);
}

// Turns the references back by the shared phase, and returns that phase at the data symbols.
ArrayXf Equaliser::remove_shared_phase(float rotation) {
    const Index count = d_references.rows();
    d_references.colwise() *= phasors(-rotation * as_array(d_layout.reference_times));
    ArrayXcf shared = ArrayXcf::Zero(count);
    for (Index i = 0; i < d_references.cols(); ++i) {
        shared += d_references.col(i) * (std::conj(d_references.col(i).mean()) * d_weights[i]);
    }
    ArrayXf phase_error = shared.arg();
    const auto free = static_cast<float>(count - 2);
    phase_error *= shrinkage(2 * shared.real().mean() * phase_error.square().sum() / free,
                             free / references_per_value);
    d_references.colwise() *= phasors(-phase_error);

    ArrayXf phases = as_array(d_layout.data_times);
    for (float& phase : phases) {
        const float place = std::clamp((phase - d_layout.reference_times[0]) / d_layout.spacing,
                                       0.0F, static_cast<float>(count - 1));
        const Index r = std::min(static_cast<Index>(place), count - 2);
        phase =
            rotation * phase + phase_error[r] + (place - r) * (phase_error[r + 1] - phase_error[r]);
    }
    return phases;
}

// Returns the polynomials' coefficients, a column for each holding, and measures the residual.
Eigen::ArrayXXcf Equaliser::fit_channels(float floor) {
    const Index orders = d_basis.cols();
    const Index holdings = d_references.cols();
    const auto free = static_cast<float>(d_references.rows() - orders);
    Eigen::ArrayXXcf terms(orders, holdings);
    d_measurements.resize(holdings);
    for (Index i = 0; i < holdings; ++i) {
        auto rest = d_references.col(i);
        for (Index order = 0; order < orders; ++order) {
            terms(order, i) = (rest * d_basis.col(order)).sum();
            rest -= terms(order, i) * d_basis.col(order);
        }
        d_measurements[i] = {std::max(floor, rest.abs2().sum() / free), free, 0};
    }
    for (Index order = 1; order < orders; ++order) {
        const float ratio = (terms.row(order).abs2().transpose() * d_weights).mean();
        terms.row(order) *= shrinkage(ratio, static_cast<float>(holdings));
    }
    return terms;
}

// Also sets d_errors.
void Equaliser::correct_phase_by_decisions(const std::vector<Holding>& holdings) {
    const auto count = static_cast<int>(d_symbols.rows());
    ArrayXcf points(count);
    const auto decide = [&](Index i) {
        decide_symbols(holdings[i].bits, &d_symbols(0, i), count, points.data());
        d_errors[i] = ((d_symbols.col(i) - points).abs2() * d_gains.col(i)).mean();
    };
    d_errors.resize(d_symbols.cols());
    ArrayXcf shared = ArrayXcf::Zero(count);
    for (Index i = 0; i < d_symbols.cols(); ++i) {
        decide(i);
        const float noise = std::max(d_errors[i], least_tracked_noise_share / d_weights[i]);
        shared += d_symbols.col(i) * points.conjugate() * (d_gains.col(i) / noise);
    }
    const ArrayXf snr = shared.real().max(tiny);
    const ArrayXf phases = (shared.imag() / snr).max(-1.0F).min(1.0F);
    const float weight = shrinkage(2 * (phases.square() * snr).mean(), count / decisions_per_value);
    if (weight > 0) {
        d_symbols.colwise() *= phasors(-weight * phases);
        for (Index i = 0; i < d_symbols.cols(); ++i) {
            decide(i);
        }
    }
}

void Equaliser::equalise(const Grid& grid, const std::vector<Holding>& holdings,
                         const ArrayXf& noise, float floor, float rotation) {
    const int count = d_layout.data_symbols();
    read_references(grid, holdings, noise);
    const ArrayXcf turn_back = phasors(-remove_shared_phase(rotation));
    const Eigen::ArrayXXcf terms = fit_channels(floor);

    d_symbols.resize(count, terms.cols());
    d_gains.resize(count, terms.cols());
    ArrayXcf channel(count);
    for (Index i = 0; i < terms.cols(); ++i) {
        channel = terms(0, i) * d_data_basis(0, 0);
        for (Index order = 1; order < terms.rows(); ++order) {
            if (terms(order, i) != gr_complex()) {
                channel += terms(order, i) * d_data_basis.col(order);
            }
        }
        for (int t = 0; t < count; ++t) {
            d_symbols(t, i) = grid(holdings[i].subcarrier, d_layout.data_times[t]);
        }
        d_gains.col(i) = channel.abs2() + tiny;
        d_symbols.col(i) *= turn_back * channel.conjugate() * d_gains.col(i).inverse();
    }
    correct_phase_by_decisions(holdings);

    d_soft.resize(total_bits(holdings) * count);
    std::uint8_t* soft = d_soft.data();
    ArrayXf snr(count);
    for (Index i = 0; i < terms.cols(); ++i) {
        const int bits = holdings[i].bits;
        const float gain = d_gains.col(i).mean();
        const float tracked = 1 / d_weights[i];
        // Decisions give many more values than references, but underestimate the noise once some
        // are wrong. Their error includes that of the channel estimate, which is divided out.
        const float by_decisions =
            std::max(floor, d_errors[i] / (1 + 1.0F / d_layout.reference_symbols()));
        Measurement& measured = d_measurements[i];
        if (gain * std::pow(half_distance(bits), 2.0F) >
            reliable_decision_ratio * std::max(tracked, by_decisions)) {
            measured = {by_decisions, count / 2.0F, 0};
        }
        measured.snr = gain / std::max(by_decisions, measured.noise);
        // The tracked noise is more exact than this slot's, unless the noise has since fallen.
        const float likely =
            std::min(tracked, most_tracked_noise_ratio * std::max(by_decisions, measured.noise));
        snr = d_gains.col(i) / std::max(by_decisions, likely);
        soften_symbols(bits, &d_symbols(0, i), snr.data(), count, soft);
        soft += bits * count;
    }
}

} // namespace gr::underlay::phy
