// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/equaliser.h"

#include "modem/constellation.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::underlay::phy {
namespace {

constexpr float tiny = 1e-20F; // keeps divisions finite in silence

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

/// Multiplies reference r of each holding by turns[r].
void turn_references(const std::vector<gr_complex>& turns, std::vector<gr_complex>& references) {
    for (auto own = references.begin(); own != references.end();) {
        for (const gr_complex& turn : turns) {
            *own++ *= turn;
        }
    }
}

} // namespace

Equaliser::Equaliser(const Frame& frame)
    : d_subcarriers(frame.subcarriers()), d_sent(reference_points(frame)),
      d_rotations(frame.users(), RotationEstimator(frame)), d_smoother(frame.subcarriers()) {}

void Equaliser::read_references(const Grid& grid, const std::vector<float>& noise, Share& share) {
    const PayloadLayout& layout = share.model->layout;
    share.references.resize(share.holdings.size() * layout.reference_symbols());
    share.weights.resize(share.holdings.size());
    gr_complex* reference = share.references.data();
    for (std::size_t i = 0; i < share.holdings.size(); ++i) {
        const int n = share.holdings[i].subcarrier;
        share.weights[i] = 1 / noise[n];
        for (int r = 0; r < layout.reference_symbols(); ++r) {
            *reference++ = grid[layout.reference_times[r] * d_subcarriers + n] *
                           std::conj(d_sent[r * d_subcarriers + n]);
        }
    }
    share.rotation = d_rotations[share.user].estimate(layout, share.references, share.weights);
}

// Turns the references back by the shared phase, and gives that phase at the data symbols.
void Equaliser::remove_shared_phase(Share& share, float* phases) {
    const std::vector<int>& times = share.model->layout.reference_times;
    const std::vector<int>& data_times = share.model->layout.data_times;
    const auto count = static_cast<int>(times.size());
    d_shared.resize(count);
    std::transform(times.begin(), times.end(), d_shared.begin(), [&](int time) {
        return std::polar(1.0F, -share.rotation * static_cast<float>(time));
    });
    turn_references(d_shared, share.references);
    std::transform(data_times.begin(), data_times.end(), phases,
                   [&](int time) { return share.rotation * static_cast<float>(time); });
    if (count == 2) { // the rotation and the channel's own phase explain both
        return;
    }

    d_shared.assign(count, {});
    const gr_complex* own = share.references.data();
    for (const float weight : share.weights) {
        const gr_complex mean =
            std::accumulate(own, own + count, gr_complex()) / static_cast<float>(count);
        for (gr_complex& sum : d_shared) {
            sum += *own++ * (std::conj(mean) * weight);
        }
    }
    d_phase_errors.resize(count);
    float strength = 0, squares = 0;
    for (int r = 0; r < count; ++r) {
        d_phase_errors[r] = std::arg(d_shared[r]);
        strength += d_shared[r].real();
        squares += d_phase_errors[r] * d_phase_errors[r];
    }
    // The noise in the mean adds to the SNR that it seems to have.
    const float snr =
        (strength - static_cast<float>(share.weights.size())) / static_cast<float>(count);
    const auto free = static_cast<float>(count - 2);
    const float weight = shrinkage(2 * snr * squares / free, free / references_per_value);
    if (weight == 0) {
        return;
    }
    for (int r = 0; r < count; ++r) {
        d_shared[r] = std::polar(1.0F, -weight * d_phase_errors[r]);
    }
    turn_references(d_shared, share.references);

    int r = 0;
    for (const int time : data_times) {
        while (r + 2 < count && time > times[r + 1]) {
            ++r;
        }
        const float place = std::clamp(static_cast<float>(time - times[r]) /
                                           static_cast<float>(times[r + 1] - times[r]),
                                       0.0F, 1.0F);
        *phases++ +=
            weight * (d_phase_errors[r] + place * (d_phase_errors[r + 1] - d_phase_errors[r]));
    }
}

// Leaves the residuals in the share's references.
void Equaliser::fit_polynomials(Share& share, float floor) {
    const PayloadModel& model = *share.model;
    const int count = model.layout.reference_symbols();
    const double freedom = count - model.orders;
    d_fits.resize(share.holdings.size());
    double ratio = 0; // of the residuals to the tracked noise
    for (std::size_t i = 0; i < d_fits.size(); ++i) {
        Fit& fit = d_fits[i];
        gr_complex* const rest = &share.references[i * count];
        for (int order = 0; order < model.orders; ++order) {
            const float* polynomial = &model.at_references[order * count];
            const gr_complex term =
                std::inner_product(rest, rest + count, polynomial, gr_complex());
            for (int r = 0; r < count; ++r) {
                rest[r] -= term * polynomial[r];
            }
            fit.terms[order] = term;
        }
        fit.residual = std::accumulate(rest, rest + count, 0.0F, [](float sum, gr_complex each) {
            return sum + std::norm(each);
        });
        fit.freedom = freedom;
        // The transmitter scales each subcarrier to its exact energy, which roughens the channel.
        fit.spread = std::norm(fit.terms[0]) * power_variance(share.holdings[i].bits) /
                     (4.0 * model.layout.symbols());
        fit.uncertainty = 0;
        ratio += fit.residual * share.weights[i];
    }
    const double all_freedom = freedom * static_cast<double>(d_fits.size());
    ratio /= all_freedom;
    const bool has_fallen =
        ratio < 1 && all_freedom * (ratio - 1 - std::log(ratio)) > fallen_noise_significance;
    share.observations.resize(d_fits.size());
    for (std::size_t i = 0; i < d_fits.size(); ++i) {
        Fit& fit = d_fits[i];
        fit.noise = 1 / share.weights[i];
        if (has_fallen) {
            fit.noise = std::max<double>(fit.noise * ratio, floor);
            share.weights[i] = static_cast<float>(1 / fit.noise);
        }
        const Holding& holding = share.holdings[i];
        share.observations[i] = {holding.subcarrier, fit.terms[0], std::sqrt(holding.power * count),
                                 fit.noise};
    }
}

void Equaliser::smooth_terms(const Share& share, const ChannelShape& shape) {
    d_terms = share.observations;
    double largest = 0;
    for (const Observation& each : d_terms) {
        largest = std::max(largest, each.amplitude);
    }
    for (Observation& each : d_terms) {
        each.amplitude /= largest;
    }
    for (int order = 0; order < share.model->orders; ++order) {
        for (std::size_t i = 0; i < d_fits.size(); ++i) {
            d_terms[i].value = d_fits[i].terms[order];
            d_terms[i].noise = d_fits[i].noise + (order == 0 ? d_fits[i].spread : 0);
        }
        if (order < 2) {
            d_smoother.observe(shape, d_terms);
        } else {
            d_smoother.observe_again(d_terms);
        }
        const Smoother::Estimates& smooth = d_smoother.fit(d_smoother.level());
        for (std::size_t i = 0; i < d_fits.size(); ++i) {
            Fit& fit = d_fits[i];
            const Observation& observed = d_terms[i];
            const double rough = d_smoother.misfit() * observed.amplitude * observed.amplitude +
                                 (order == 0 ? fit.spread : 0);
            const double kept = rough / (rough + fit.noise);
            const std::complex<double> estimate =
                smooth[i].value + kept * (observed.value - smooth[i].value);
            const double leverage = kept + (1 - kept) * smooth[i].error;
            fit.terms[order] = static_cast<gr_complex>(estimate);
            fit.residual += std::norm(observed.value - estimate);
            fit.freedom += 1 - leverage;
            fit.uncertainty +=
                static_cast<float>(leverage) * share.model->mean_square_at_data[order];
        }
    }
}

// Also sets the fits' errors.
void Equaliser::correct_phase_by_decisions(const Share& share) {
    const int count = share.model->layout.data_symbols(), width = share.model->width;
    float* const shared = d_turn.zeros(2 * width);
    for (std::size_t i = 0; i < d_fits.size(); ++i) {
        Fit& fit = d_fits[i];
        fit.error = symbol_kernels::decision_error(fit.symbols);
        const float noise = std::max(fit.error, least_tracked_noise_share / share.weights[i]);
        symbol_kernels::correlate_decisions(fit.symbols, 1 / noise, shared);
    }
    float* const phases = d_phases.data();
    float power = 0;
    for (int t = 0; t < count; ++t) {
        const float snr = std::max(shared[t], tiny);
        phases[t] = std::min(std::max(shared[width + t] / snr, -1.0F), 1.0F);
        power += phases[t] * phases[t] * snr;
    }
    const auto values = static_cast<float>(count);
    const float weight = shrinkage(2 * power / values, values / decisions_per_value);
    if (weight > 0) {
        std::for_each(phases, phases + count, [weight](float& phase) { phase *= weight; });
        symbol_kernels::make_turn(phases, width, d_turn.data());
        for (Fit& fit : d_fits) {
            symbol_kernels::apply_turn(d_turn.data(), fit.symbols);
            fit.error = symbol_kernels::decision_error(fit.symbols);
        }
    }
}

void Equaliser::equalise(const Grid& grid, const ChannelShape& shape, float floor, Share& share) {
    const PayloadModel& model = *share.model;
    d_rotations[share.user].remember();
    remove_shared_phase(share, d_phases.zeros(model.width));
    symbol_kernels::make_turn(d_phases.data(), model.width, d_turn.room(2 * model.width));
    fit_polynomials(share, floor);
    smooth_terms(share, shape);

    float* planes = d_planes.room(3 * d_fits.size() * model.width);
    for (std::size_t i = 0; i < d_fits.size(); ++i, planes += 3 * model.width) {
        Fit& fit = d_fits[i];
        const Holding& holding = share.holdings[i];
        fit.symbols = {holding.bits, model.layout.data_symbols(), model.width, planes};
        fit.gain = symbol_kernels::divide(
            &grid[holding.subcarrier], model.places.data(), d_turn.data(),
            {fit.terms.data(), model.orders, model.at_data.data()}, fit.symbols);
    }
    correct_phase_by_decisions(share);
    soften(share, floor);
}

void Equaliser::soften(const Share& share, float floor) {
    const int count = share.model->layout.data_symbols();
    const int length = total_bits(share.holdings) * count;
    d_llrs.resize(length + max_bits * symbol_kernels::granule);
    d_measurements.resize(d_fits.size());
    float* llrs = d_llrs.data();
    for (std::size_t i = 0; i < d_fits.size(); ++i) {
        const Fit& fit = d_fits[i];
        const float tracked = 1 / share.weights[i], unit = half_distance(fit.symbols.bits);
        // Decisions give many more values than references, but underestimate the noise once some
        // are wrong. Their error includes that of the channel estimate, which is divided out.
        const float by_decisions = std::max(floor, fit.error / (1 + fit.uncertainty));
        Measurement& measured = d_measurements[i];
        if (fit.gain * unit * unit > reliable_decision_ratio * std::max(tracked, by_decisions)) {
            measured = {by_decisions, static_cast<float>(count) / 2, 0};
        } else {
            measured = {std::max(floor, static_cast<float>(fit.residual / fit.freedom)),
                        static_cast<float>(fit.freedom), 0};
        }
        measured.snr = fit.gain / std::max(by_decisions, measured.noise);
        // The tracked noise is more exact than this slot's, unless the noise has since fallen.
        const float likely =
            std::min(tracked, most_tracked_noise_ratio * std::max(by_decisions, measured.noise));
        symbol_kernels::soften(fit.symbols, std::max(by_decisions, likely) * (1 + fit.uncertainty),
                               llrs);
        llrs += fit.symbols.bits * count;
    }
    d_llrs.resize(length);
}

std::vector<gr_complex> Equaliser::symbols(int most) const {
    const auto holdings = static_cast<int>(d_fits.size());
    std::vector<gr_complex> result(std::min(most, holdings * d_fits[0].symbols.count));
    for (int i = 0; i < static_cast<int>(result.size()); ++i) {
        const symbol_kernels::Symbols& own = d_fits[i % holdings].symbols;
        result[i] = {own.planes[i / holdings], own.planes[own.width + i / holdings]};
    }
    return result;
}

} // namespace gr::underlay::phy
