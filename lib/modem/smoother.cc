// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/smoother.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::underlay::phy {
namespace {

/// A level or a misfit counts only if it exceeds noise by so many standard errors. A lower value
/// follows smaller effects, and adds noise more often when there are none.
constexpr double significant_standard_errors = 1.5;
/// Of the Gram matrix's trace. It keeps the matrix invertible when the noise is negligible.
constexpr double least_regularisation = 1e-12;
/// With fewer degrees of freedom left over, a misfit cannot be measured.
constexpr double least_freedom = 0.1;

int in_whole_vectors(std::size_t count) {
    constexpr int granule = smoother_kernels::granule;
    return (static_cast<int>(count) + granule - 1) / granule * granule;
}

double squared_norm(const double* values, int count) {
    return std::inner_product(values, values + count, values, 0.0);
}

} // namespace

Smoother::Smoother(int subcarriers)
    : d_cosines(in_whole_vectors(subcarriers)), d_ones(d_cosines.size()) {
    for (int n = 0; n < subcarriers; ++n) {
        d_cosines[n] = std::cos(M_PI * (n + 0.5) / subcarriers);
        d_ones[n] = 1;
    }
}

void Smoother::observe(const ChannelShape& shape, const Observations& observations) {
    d_shape = &shape;
    d_modes = static_cast<int>(shape.modes.size());
    d_mode_width = in_whole_vectors(d_modes);
    d_count = static_cast<int>(observations.size());
    d_width = in_whole_vectors(d_count);
    const int sum_count = d_modes > 0 ? 2 * shape.modes.back().term + 1 : 0;
    double* const cosines = d_work.zeros(3 * d_width + sum_count);
    double* const sums = cosines + 3 * d_width;
    double* const weights = d_weights.zeros(d_width);
    d_whitening.resize(d_count);
    for (int m = 0; m < d_count; ++m) {
        const Observation& each = observations[m];
        const double per_deviation = 1 / std::sqrt(each.noise);
        d_whitening[m] = std::complex<double>(shape.turn[each.subcarrier]) * per_deviation;
        weights[m] = each.amplitude * per_deviation;
        cosines[m] = d_cosines[each.subcarrier];
    }
    smoother_kernels::make_modes(shape.modes.data(), cosines, weights,
                                 {d_rows.room(d_modes * d_width), d_modes, d_width}, sum_count,
                                 sums, cosines + d_width);
    make_gram(sums);
    observe_again(observations);
}

// 2 cos(a) cos(b) = cos(a - b) + cos(a + b), so each entry is made of two sums over single cosines.
void Smoother::make_gram(const double* sums) {
    const smoother_kernels::Mode* modes = d_shape->modes.data();
    double* row = d_gram.zeros(d_modes * d_mode_width);
    double trace = 0, squares = 0;
    for (int i = 0; i < d_modes; ++i, row += d_mode_width) {
        const auto [term, amplitude] = modes[i];
        double row_squares = 0;
        for (int j = i; j < d_modes; ++j) {
            row[j] = amplitude / 2 * modes[j].amplitude *
                     (sums[modes[j].term - term] + sums[modes[j].term + term]);
            row_squares += row[j] * row[j];
        }
        trace += row[i];
        squares += 2 * row_squares - row[i] * row[i];
    }
    d_trace = trace;
    d_norm = std::sqrt(squares);
}

void Smoother::observe_again(const Observations& observations) {
    double* const seen = d_seen.zeros(2 * d_width);
    for (int m = 0; m < d_count; ++m) {
        const std::complex<double> value = observations[m].value * d_whitening[m];
        seen[m] = value.real();
        seen[d_width + m] = value.imag();
    }
}

// The energy of W^T u has the mean trace(G) + level |G|^2. Under noise alone, its standard
// deviation is |G|.
double Smoother::level() {
    double* const products = d_work.room(2 * d_modes);
    smoother_kernels::project({d_rows.data(), d_modes, d_width}, d_seen.data(), products);
    const double excess = squared_norm(products, 2 * d_modes) - d_trace;
    return d_norm > 0 && excess > significant_standard_errors * d_norm ? excess / d_norm / d_norm
                                                                       : 0.0;
}

const Smoother::Estimates& Smoother::fit(double level) {
    double* const smooth = d_work.zeros(3 * d_width);
    const double* const seen = d_seen.data();
    if (level > 0 && d_modes > 0) {
        d_ridge = std::max(1 / level, least_regularisation * d_trace);
        const smoother_kernels::Rows factor{d_factor.room(d_modes * d_mode_width), d_modes,
                                            d_mode_width};
        const smoother_kernels::Rows solved{d_solved.room(d_modes * d_width), d_modes, d_width};
        smoother_kernels::factorise({d_gram.data(), d_modes, d_mode_width}, d_ridge, factor.values);
        smoother_kernels::substitute(factor, {d_rows.data(), d_modes, d_width}, solved.values);
        smoother_kernels::project(solved, seen, d_projected.room(2 * d_modes));
        smoother_kernels::expand(solved, d_projected.data(), smooth);
    }
    d_fit.resize(d_count);
    double freedom = 0, residual = 0, sensitivity = 0;
    for (int m = 0; m < d_count; ++m) {
        const std::complex<double> value(smooth[m], smooth[d_width + m]);
        const double leverage = std::min(smooth[2 * d_width + m], 1.0);
        d_fit[m] = {value * std::conj(d_whitening[m]) * (1 / std::norm(d_whitening[m])), leverage};
        freedom += 1 - leverage;
        residual += std::norm(std::complex(seen[m], seen[d_width + m]) - value);
        sensitivity += d_weights.data()[m] * d_weights.data()[m] * (1 - leverage);
    }
    const double excess = residual - freedom;
    const bool is_significant = freedom > least_freedom && sensitivity > 0 &&
                                excess > significant_standard_errors * std::sqrt(freedom);
    d_misfit = is_significant ? excess / sensitivity : 0.0;
    return d_fit;
}

double Smoother::log_likelihood_ratio() const {
    double result = squared_norm(d_projected.data(), 2 * d_modes);
    for (int i = 0; i < d_modes; ++i) {
        const double inverse = d_factor.data()[i * d_mode_width + i];
        result += std::log(inverse * inverse * d_ridge);
    }
    return result;
}

// The band is taken in parts that stay in the processor's first cache.
void Smoother::channel(Estimates& estimates) {
    constexpr int part = 10 * smoother_kernels::granule;
    const auto subcarriers = static_cast<int>(d_shape->turn.size());
    estimates.resize(subcarriers);
    double* const sums = d_work.room(3 * part);
    for (int first = 0; first < subcarriers; first += part) {
        const int count = std::min(part, subcarriers - first), width = in_whole_vectors(count);
        const smoother_kernels::Rows rows{d_solved.room(d_modes * width), d_modes, width};
        smoother_kernels::make_modes(d_shape->modes.data(), &d_cosines[first], &d_ones[first], rows,
                                     0, nullptr, sums);
        smoother_kernels::substitute({d_factor.data(), d_modes, d_mode_width}, rows, rows.values);
        smoother_kernels::expand(rows, d_projected.data(), sums);
        for (int n = 0; n < count; ++n) {
            const std::complex<double> turn = d_shape->turn[first + n];
            estimates[first + n] = {std::complex(sums[n], sums[width + n]) * std::conj(turn),
                                    sums[2 * width + n]};
        }
    }
}

} // namespace gr::underlay::phy
