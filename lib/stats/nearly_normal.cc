// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/nearly_normal.h"

#include <cmath>

namespace gr::underlay::stats {
namespace {

/// Of r (1 + |z|). Up to here the bound holds even for a single mode, which is the furthest from
/// normal.
constexpr double most_departure = 0.4;
/// 0.01 dB of power, and less rate than the search of a warm start leaves unclaimed.
constexpr double most_level_excess = 2e-3;
/// The deviation only scales a margin that is learnt.
constexpr double most_deviation_excess = 5e-3;

} // namespace

void NearlyNormal::clear(std::size_t users) {
    d_mean = d_variance = d_squares = d_skew = 0;
    d_couplings.resize(users);
}

void NearlyNormal::add(std::size_t user, const ModalFactor& factor,
                       const std::complex<double>* estimate, const double* variance,
                       const double* power) {
    const std::size_t size = factor.basis().count;
    const double* amplitude = factor.amplitude();
    d_rows.resize(size);
    std::size_t used = 0;
    double offset = 0, trace = 0;
    for (std::size_t n = 0; n < size; ++n) {
        if (power[n] > 0) {
            offset += power[n] * std::norm(estimate[n]);
            trace += power[n] * variance[n];
            d_rows[used++] = {n, power[n] * amplitude[n] * estimate[n]};
        }
    }
    const std::vector<double>& mode_power = factor.paired_power();
    std::vector<double>& coupling = d_couplings[user];
    coupling.resize(mode_power.size());
    kernels::combine_rows(factor.basis(), used, d_rows.data(), coupling.data());
    double shift = 0;
    for (std::size_t i = 0; i < coupling.size(); ++i) {
        const double sum = coupling[i];
        coupling[i] *= mode_power[i];
        shift += coupling[i] * sum;
    }
    d_mean += offset + trace;
    d_variance += 2 * shift;
    d_squares += trace * trace;
    d_skew += trace * shift;
}

std::optional<double> NearlyNormal::quantile(double z) const {
    const double deviation = std::sqrt(d_variance), size = std::abs(z);
    const double skew = d_skew / d_variance * (z * z - 1);
    const double margin = d_squares / deviation * (1 + size * size * size / 2);
    const bool is_close =
        std::sqrt(d_squares) * (1 + size) < most_departure * deviation &&
        std::abs(skew) + 2 * margin < most_level_excess * (d_mean + z * deviation);
    if (!is_close) {
        return std::nullopt;
    }
    return d_mean + z * deviation + std::max(skew, 0.0) + margin;
}

std::optional<double> NearlyNormal::deviation() const {
    if (!(d_squares <= 2 * most_deviation_excess * d_variance)) {
        return std::nullopt;
    }
    return std::sqrt(d_variance + d_squares);
}

// Given the normal term, z has the mean b z / s, and E[z z^H] = I + b b^H (z^2 - 1) / s^2.
void NearlyNormal::conditional_gain(std::size_t user, const ModalFactor& factor,
                                    const std::complex<double>* estimate, const double* variance,
                                    double z, double* gain) const {
    const double to_unit = 1 / std::sqrt(d_variance);
    kernels::shifted_gain(factor.basis(), d_couplings[user].data(),
                          {factor.amplitude(), estimate, variance, to_unit, z}, gain);
}

} // namespace gr::underlay::stats
