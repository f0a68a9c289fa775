// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/error_modes.h"

#include "stats/kernels.h"

#include <algorithm>
#include <numeric>

namespace gr::underlay::stats {

using Complex = std::complex<double>;

namespace {

/// Makes work.first the matrix [W c], which has a row for each subcarrier in use.
void weigh_rows(const UserChannel& channel, const double* power, ErrorModes::Workspace& work) {
    work.used.resize(channel.subcarriers);
    std::size_t used = 0;
    for (std::size_t n = 0; n < channel.subcarriers; ++n) {
        if (power[n] > 0) {
            work.used[used++] = n;
        }
    }
    work.first.resize(used, channel.rank + 1);
    for (std::size_t row = 0; row < used; ++row) {
        const std::size_t n = work.used[row];
        const double amplitude = std::sqrt(power[n]);
        const double weight =
            channel.scaled ? amplitude * std::sqrt(channel.error_variance[n]) : amplitude;
        channel.write_row(n, weight, work.first, row);
        work.first.set(row, channel.rank, amplitude * channel.estimate[n]);
    }
}

} // namespace

void UserChannel::write_row(std::size_t n, double weight, PlanarMatrix& matrix,
                            std::size_t row) const {
    if (modal != nullptr) {
        modal->write_row(n, weight, matrix, row);
        return;
    }
    for (std::size_t j = 0; j < rank; ++j) {
        matrix.set(row, j, weight * factor[n * rank + j]);
    }
}

void UserChannel::write_factor(PlanarMatrix& matrix) const {
    matrix.resize(subcarriers, rank);
    for (std::size_t n = 0; n < subcarriers; ++n) {
        write_row(n, 1, matrix, n);
    }
}

// It is trace((W^H W)^2) + 2 |W^H c|^2.
double ErrorModes::variance(const UserChannel& channel, const double* power, Workspace& work) {
    weigh_rows(channel, power, work);
    gram(work.first, work.third);
    double sum = 0;
    for (std::size_t j = 0; j < channel.rank; ++j) {
        for (std::size_t i = 0; i <= channel.rank; ++i) {
            sum += (i < channel.rank ? 1 : 2) * std::norm(work.third.get(i, j));
        }
    }
    return sum;
}

void ErrorModes::decompose(const UserChannel& channel, const double* power, QuadraticForm& form,
                           Workspace& work) {
    weigh_rows(channel, power, work);
    PlanarMatrix& rows = work.first;
    const std::size_t rank = channel.rank, used = rows.rows();
    std::vector<Complex>& linear_term = work.mean; // W^H c
    linear_term.assign(rank, 0);

    // The directions are the eigenvectors of W^H W, or W^H times those of W W^H.
    PlanarMatrix& vectors = work.second;
    PlanarMatrix& products = work.third;
    const bool few_used = used < rank;
    if (few_used) {
        vectors.resize(rank, used);
        for (std::size_t row = 0; row < used; ++row) {
            const Complex centre = rows.get(row, rank);
            for (std::size_t j = 0; j < rank; ++j) {
                vectors.set(j, row, std::conj(rows.get(row, j)));
                linear_term[j] += std::conj(rows.get(row, j)) * centre;
            }
            form.add_offset(std::norm(centre));
        }
        gram(vectors, products);
    } else {
        gram(rows, vectors);
        products.resize(rank, rank);
        for (std::size_t j = 0; j < rank; ++j) {
            for (std::size_t i = 0; i < rank; ++i) {
                products.set(i, j, vectors.get(i, j));
            }
            linear_term[j] = vectors.get(j, rank);
        }
        form.add_offset(vectors.get(rank, rank).real());
        vectors.reset(rank, rank);
        for (std::size_t j = 0; j < rank; ++j) {
            vectors.set(j, j, 1);
        }
    }
    std::vector<double>& values = work.values;
    diagonalise(products, vectors, values);

    constexpr double rounding_share = 1e-14; // of the trace: ten times diagonalise()'s error
    const double noise = rounding_share * std::accumulate(values.begin(), values.end(), 0.0);
    const auto is_mode = [noise](double value) { return !(value <= noise); };
    d_directions.resize(rank, std::count_if(values.begin(), values.end(), is_mode));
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
    // It is cheaper to turn the moments than the factor, unless there are few modes or subcarriers.
    const bool turns_moments = channel.rank <= 2 * modes && 4 * channel.rank <= channel.subcarriers;
    if (turns_moments) {
        to_factor_columns(work);
    } else {
        multiply(factor, d_directions, work.first);
    }
    kernels::conditional_gain({turns_moments ? factor : work.first, channel.estimate,
                               channel.error_variance, channel.scaled},
                              work.mean.data(), work.excess.data(), gain);
}

// With the directions D, the mean becomes D mean, and the excess D excess D^H.
void ErrorModes::to_factor_columns(Workspace& work) const {
    const std::size_t rank = d_directions.rows(), modes = d_scale.size();
    PlanarMatrix &moments = work.first, &turned = work.second, &result = work.third;
    moments.resize(modes, modes + 1);
    for (std::size_t j = 0; j < modes; ++j) {
        for (std::size_t i = j; i < modes; ++i) {
            moments.set(j, i, std::conj(work.excess[j * modes + i]));
            moments.set(i, j, work.excess[j * modes + i]);
        }
        moments.set(j, modes, work.mean[j]);
    }
    multiply(d_directions, moments, turned);
    work.mean.resize(rank);
    moments.resize(modes, rank);
    for (std::size_t i = 0; i < rank; ++i) {
        work.mean[i] = turned.get(i, modes);
        for (std::size_t j = 0; j < modes; ++j) {
            moments.set(j, i, std::conj(turned.get(i, j)));
        }
    }
    multiply(d_directions, moments, result);
    work.excess.resize(rank * rank);
    for (std::size_t j = 0; j < rank; ++j) {
        for (std::size_t i = j; i < rank; ++i) {
            work.excess[j * rank + i] = result.get(i, j);
        }
    }
}

} // namespace gr::underlay::stats
