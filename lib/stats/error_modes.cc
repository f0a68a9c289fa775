// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/error_modes.h"

#include "stats/kernels.h"

#include <algorithm>
#include <numeric>

namespace gr::underlay::stats {

using Complex = std::complex<double>;

void UserChannel::row(std::size_t n, std::vector<Complex>& out) const {
    if (modal == nullptr) {
        out.assign(factor + n * rank, factor + (n + 1) * rank);
        return;
    }
    out.assign(rank, 0);
    double sum = 0;
    for (std::size_t j = 0; j < modal->rank; ++j) {
        out[j] = Complex(modal->basis[n * rank + j]) * std::sqrt(modal->power[j]);
        sum += std::norm(out[j]);
    }
    for (Complex& entry : out) {
        entry *= sum > 0 ? 1 / std::sqrt(sum) : 0;
    }
    out[0] = sum > 0 ? out[0] : 1;
}

PlanarMatrix UserChannel::planar_factor() const {
    PlanarMatrix matrix;
    matrix.reset(subcarriers, rank);
    std::vector<Complex> entries;
    for (std::size_t n = 0; n < subcarriers; ++n) {
        row(n, entries);
        for (std::size_t j = 0; j < rank; ++j) {
            matrix.set(n, j, entries[j]);
        }
    }
    return matrix;
}

void ErrorModes::decompose(const UserChannel& channel, const double* power, QuadraticForm& form,
                           Workspace& work) {
    const std::size_t rank = channel.rank;
    const auto used = static_cast<std::size_t>(
        std::count_if(power, power + channel.subcarriers, [](double p) { return p > 0; }));
    // The interference is |c + W z|^2, with a row for each subcarrier in use.
    PlanarMatrix& rows = work.first;               // W
    PlanarMatrix& adjoint = work.second;           // W^H
    std::vector<Complex>& linear_term = work.mean; // W^H c
    rows.reset(used, rank);
    adjoint.reset(rank, used);
    linear_term.assign(rank, 0);
    for (std::size_t n = 0, row = 0; row < used; ++n) {
        if (power[n] > 0) {
            const double amplitude = std::sqrt(power[n]);
            const double weight =
                channel.scaled ? amplitude * std::sqrt(channel.error_variance[n]) : amplitude;
            const Complex centre = amplitude * channel.estimate[n];
            channel.row(n, work.excess);
            for (std::size_t j = 0; j < rank; ++j) {
                const Complex entry = weight * work.excess[j];
                rows.set(row, j, entry);
                adjoint.set(j, row, std::conj(entry));
                linear_term[j] += std::conj(entry) * centre;
            }
            form.add_offset(std::norm(centre));
            ++row;
        }
    }

    // The directions are the eigenvectors of W^H W, or W^H times those of W W^H.
    PlanarMatrix& gram = work.third;
    PlanarMatrix& vectors = adjoint;
    const bool few_used = used < rank;
    multiply(few_used ? rows : adjoint, few_used ? adjoint : rows, gram);
    if (!few_used) {
        vectors.reset(rank, rank);
        for (std::size_t j = 0; j < rank; ++j) {
            vectors.set(j, j, 1);
        }
    }
    std::vector<double>& values = work.values;
    diagonalise(gram, vectors, values);

    constexpr double rounding_share = 1e-14; // of the trace: ten times diagonalise()'s error
    const double noise = rounding_share * std::accumulate(values.begin(), values.end(), 0.0);
    const auto is_mode = [noise](double value) { return !(value <= noise); };
    d_directions.reset(rank, std::count_if(values.begin(), values.end(), is_mode));
    d_scale.clear();
    d_coupling.clear();
    for (std::size_t column = 0; column < values.size(); ++column) {
        if (is_mode(values[column])) {
            const double to_unit = few_used ? 1 / std::sqrt(values[column]) : 1;
            Complex coupling = 0;
            for (std::size_t j = 0; j < rank; ++j) {
                const Complex entry = to_unit * vectors.get(j, column);
                d_directions.set(j, d_scale.size(), entry);
                coupling += std::conj(entry) * linear_term[j];
            }
            d_scale.push_back(values[column]);
            d_coupling.push_back(coupling);
            form.add_mode(values[column], std::norm(coupling));
        }
    }
}

void ErrorModes::tilted_gain(const UserChannel& channel, const PlanarMatrix& factor,
                             const Tilts& tilts, double* gain, Workspace& work) const {
    // Under the tilt s, mode j has the mean b_j t_j and the variance 1 + scale_j t_j.
    const std::size_t modes = d_scale.size();
    work.mean.resize(modes);
    work.excess.resize(modes * modes);
    for (std::size_t i = 0; i < modes; ++i) {
        work.mean[i] = d_coupling[i] * tilts.mean[i];
        for (std::size_t j = 0; j <= i; ++j) {
            work.excess[j * modes + i] =
                d_coupling[i] * std::conj(d_coupling[j]) * tilts.products[i * modes + j];
        }
        work.excess[i * modes + i] += d_scale[i] * tilts.mean[i];
    }
    multiply(factor, d_directions, work.first);
    kernels::conditional_gain(
        {work.first, channel.estimate, channel.error_variance, channel.scaled}, work.mean.data(),
        work.excess.data(), gain);
}

} // namespace gr::underlay::stats
