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

/// A constant, a slope and a curvature. Each further term would follow faster fading, and leave one
/// reference fewer to measure the noise.
constexpr int most_polynomial_terms = 3;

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

/// The log-likelihood ratio from which a slot's residuals, all together, overrule the tracked noise
/// as too high. Steady noise reaches it in about one slot of 3,000.
constexpr double fallen_noise_significance = 8;

/// The Wiener gain 1 - 1 / ratio of \p count values whose mean power is \p ratio times that of
/// their noise; 0 if the excess is not significant.
float shrinkage(float ratio, float count) {
    return ratio > 1 + shrinkage_standard_errors / std::sqrt(count) ? 1 - 1 / ratio : 0.0F;
}

ArrayXf as_array(const std::vector<int>& times) {
    return Eigen::Map<const Eigen::ArrayXi>(times.data(), static_cast<Index>(times.size()))
        .cast<float>();
}

} // namespace

Equaliser::Equaliser(const Frame& frame)
    : d_sent(Eigen::Map<const Eigen::ArrayXXcf>(reference_points(frame).data(), frame.subcarriers(),
                                                frame.uplink_symbols() / 2)),
      d_rotations(frame.users(), RotationEstimator(frame)) {}

// By Gram-Schmidt. One reference is always left over to measure the noise.
void Equaliser::make_polynomials(const PayloadLayout& layout) {
    const int orders = std::min(most_polynomial_terms, layout.reference_symbols() - 1);
    const float centre = as_array(layout.reference_times).mean();
    const ArrayXf times = as_array(layout.reference_times) - centre;
    const ArrayXf data_times = as_array(layout.data_times) - centre;
    d_basis.setOnes(times.size(), orders);
    d_data_basis.setOnes(data_times.size(), orders);
    for (int order = 0; order < orders; ++order) {
        if (order > 0) {
            d_basis.col(order) = d_basis.col(order - 1) * times;
            d_data_basis.col(order) = d_data_basis.col(order - 1) * data_times;
        }
        for (int lower = 0; lower < order; ++lower) {
            const float overlap = (d_basis.col(order) * d_basis.col(lower)).sum();
            d_basis.col(order) -= overlap * d_basis.col(lower);
            d_data_basis.col(order) -= overlap * d_data_basis.col(lower);
        }
        const float norm = std::sqrt(d_basis.col(order).square().sum());
        d_basis.col(order) /= norm;
        d_data_basis.col(order) /= norm;
    }
}

// Also sets d_references and d_weights.
float Equaliser::rotation(const Grid& grid, const Share& share, const ArrayXf& noise) {
    const auto count = static_cast<Index>(share.holdings.size());
    d_references.resize(share.layout.reference_symbols(), count);
    d_weights.resize(count);
    for (Index i = 0; i < count; ++i) {
        const int n = share.holdings[i].subcarrier;
        d_weights[i] = 1 / noise[n];
        for (Index r = 0; r < d_references.rows(); ++r) {
            d_references(r, i) = grid(n, share.layout.reference_times[r]) * std::conj(d_sent(n, r));
        }
    }
    return d_rotations[share.user].estimate(share.layout, d_references, d_weights);
}

// Turns the references back by the shared phase, and returns that phase at the data symbols.
ArrayXf Equaliser::remove_shared_phase(const PayloadLayout& layout, float rotation) {
    const Index count = d_references.rows();
    const ArrayXf times = as_array(layout.reference_times);
    d_references.colwise() *= phasors(-rotation * times);
    ArrayXf phases = as_array(layout.data_times);
    if (count == 2) { // the rotation and the channel's own phase explain both
        return rotation * phases;
    }
    ArrayXcf shared = ArrayXcf::Zero(count);
    for (Index i = 0; i < d_references.cols(); ++i) {
        shared += d_references.col(i) * (std::conj(d_references.col(i).mean()) * d_weights[i]);
    }
    ArrayXf phase_error = shared.arg();
    const auto free = static_cast<float>(count - 2);
    // The noise in the mean adds to the SNR that it seems to have.
    const float snr = shared.real().mean() - static_cast<float>(d_references.cols()) / count;
    phase_error *=
        shrinkage(2 * snr * phase_error.square().sum() / free, free / references_per_value);
    d_references.colwise() *= phasors(-phase_error);

    Index r = 0;
    for (float& phase : phases) {
        while (r + 2 < count && phase > times[r + 1]) {
            ++r;
        }
        const float place = std::clamp((phase - times[r]) / (times[r + 1] - times[r]), 0.0F, 1.0F);
        phase = rotation * phase + phase_error[r] + place * (phase_error[r + 1] - phase_error[r]);
    }
    return phases;
}

// Returns the polynomials' coefficients, a column for each holding, and measures the residual.
Eigen::ArrayXXcf Equaliser::fit_channels(const Share& share, const ChannelShape& shape,
                                         float floor) {
    const Index orders = d_basis.cols();
    const Index holdings = d_references.cols();
    Eigen::ArrayXXcf terms(orders, holdings);
    Eigen::ArrayXd residual(holdings), powers(holdings), spread(holdings);
    std::vector<int> subcarriers(holdings);
    for (Index i = 0; i < holdings; ++i) {
        auto rest = d_references.col(i);
        for (Index order = 0; order < orders; ++order) {
            terms(order, i) = (rest * d_basis.col(order)).sum();
            rest -= terms(order, i) * d_basis.col(order);
        }
        residual[i] = rest.abs2().sum();
        const Holding& holding = share.holdings[i];
        subcarriers[i] = holding.subcarrier;
        powers[i] = holding.power;
        // The transmitter scales each subcarrier to its exact energy, which roughens the channel.
        spread[i] =
            std::norm(terms(0, i)) * power_variance(holding.bits) / (4.0 * share.layout.symbols());
    }
    Eigen::ArrayXd free = Eigen::ArrayXd::Constant(holdings, d_references.rows() - orders);
    Eigen::ArrayXd noise = d_weights.inverse().cast<double>();
    if (const double ratio = (residual / free / noise).mean();
        ratio < 1 && free.sum() * (ratio - 1 - std::log(ratio)) > fallen_noise_significance) {
        noise = (noise * ratio).max(floor);
        d_weights = noise.inverse().cast<float>();
    }
    d_observations = {subcarriers, terms.row(0).transpose().cast<std::complex<double>>(),
                      (powers * d_references.rows()).sqrt(), noise};
    powers /= powers.maxCoeff();

    d_uncertainty.setZero(holdings);
    Smoother of_constant(shape, subcarriers, powers.sqrt(), noise + spread);
    Smoother of_change(shape, subcarriers, powers.sqrt(), noise);
    for (Index order = 0; order < orders; ++order) {
        Smoother& smoother = order == 0 ? of_constant : of_change;
        const Eigen::ArrayXcd observed = terms.row(order).transpose().cast<std::complex<double>>();
        const Smoother::Fit fit = smoother.fit(observed, smoother.level(observed));
        const Eigen::ArrayXd rough = fit.misfit * powers + (order == 0 ? 1.0 : 0.0) * spread;
        const Eigen::ArrayXd kept = rough / (rough + noise);
        const Eigen::ArrayXcd estimate = fit.values + kept * (observed - fit.values);
        const Eigen::ArrayXd leverage = kept + (1 - kept) * fit.leverage;
        terms.row(order) = estimate.cast<gr_complex>().transpose();
        residual += (observed - estimate).abs2();
        free += 1 - leverage;
        d_uncertainty += leverage.cast<float>() * d_data_basis.col(order).square().mean();
    }
    d_measurements.resize(holdings);
    for (Index i = 0; i < holdings; ++i) {
        d_measurements[i] = {std::max<float>(floor, residual[i] / free[i]),
                             static_cast<float>(free[i]), 0};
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

void Equaliser::equalise(const Grid& grid, const Share& share, const ChannelShape& shape,
                         const ArrayXf& noise, float floor) {
    const PayloadLayout& layout = share.layout;
    const std::vector<Holding>& holdings = share.holdings;
    const int count = layout.data_symbols();
    const float turn = rotation(grid, share, noise);
    d_rotations[share.user].remember();
    const ArrayXcf turn_back = phasors(-remove_shared_phase(layout, turn));
    make_polynomials(layout);
    const Eigen::ArrayXXcf terms = fit_channels(share, shape, floor);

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
            d_symbols(t, i) = grid(holdings[i].subcarrier, layout.data_times[t]);
        }
        d_gains.col(i) = channel.abs2() + tiny;
        d_symbols.col(i) *= turn_back * channel.conjugate() * d_gains.col(i).inverse();
    }
    correct_phase_by_decisions(holdings);
    soften(holdings, floor);
}

void Equaliser::soften(const std::vector<Holding>& holdings, float floor) {
    const auto count = static_cast<int>(d_symbols.rows());
    d_llrs.resize(total_bits(holdings) * count);
    float* llrs = d_llrs.data();
    ArrayXf snr(count);
    for (Index i = 0; i < d_symbols.cols(); ++i) {
        const int bits = holdings[i].bits;
        const float gain = d_gains.col(i).mean();
        const float tracked = 1 / d_weights[i];
        // Decisions give many more values than references, but underestimate the noise once some
        // are wrong. Their error includes that of the channel estimate, which is divided out.
        const float by_decisions = std::max(floor, d_errors[i] / (1 + d_uncertainty[i]));
        Measurement& measured = d_measurements[i];
        if (gain * std::pow(half_distance(bits), 2.0F) >
            reliable_decision_ratio * std::max(tracked, by_decisions)) {
            measured = {by_decisions, count / 2.0F, 0};
        }
        measured.snr = gain / std::max(by_decisions, measured.noise);
        // The tracked noise is more exact than this slot's, unless the noise has since fallen.
        const float likely =
            std::min(tracked, most_tracked_noise_ratio * std::max(by_decisions, measured.noise));
        snr = d_gains.col(i) / (std::max(by_decisions, likely) * (1 + d_uncertainty[i]));
        soften_symbols(bits, &d_symbols(0, i), snr.data(), count, llrs);
        llrs += bits * count;
    }
}

} // namespace gr::underlay::phy
