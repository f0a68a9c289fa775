// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>

/// The inner loops of the search for pilots and of channel estimation.
namespace gr::underlay::phy::sensing_kernels {

using Sample = std::complex<float>;

/// Sums over two runs of samples, in double precision so that samples of any scale fit.
struct Products {
    std::complex<double> late_by_early; ///< with the early sample conjugated
    double early_energy, late_energy;
};
Products products(const Sample* early, const Sample* late, int count);

double energy(const Sample* samples, int count);

std::complex<double> mean(const Sample* samples, int count);

/// sums[t] -= weight values[t].
void subtract_scaled(const Sample* values, int count, Sample weight, Sample* sums);

/// Replaces \p shape by the magnitudes of the values. Returns the inner product of the two shapes.
double replace_shape(const Sample* values, int count, double* shape);

/// The largest magnitude of a real or an imaginary part.
float largest_part(const Sample* samples, int count);

/// sums[t] += weight |values[t]|^2.
void add_powers(const Sample* values, int count, double weight, double* sums);

/// sums[t] += weight values[t].
void add_scaled(const double* values, int count, double weight, double* sums);

/// The \p values times their \p weights, in planar form.
void widen(const Sample* values, const double* weights, int count, double* real, double* imag);

/// Planar values times their \p weights and a \p scale.
void narrow(const double* real, const double* imag, const double* weights, double scale, int count,
            Sample* out);

/// sums[t] -= weights[t] values[t].
void subtract_products(const double* weights, const double* values, int count, double* sums);

/// Planar columns are read and written in whole multiples of this many rows.
constexpr int row_padding = 8;

/// Complex columns in planar form, each with its imaginary parts `to_imag` after its real parts.
struct Columns {
    const double* const* real;
    std::ptrdiff_t to_imag;
    int count;
    int rows;
};

/// The sum of the columns times their \p weights. It may replace one of them.
void combine(const Columns& columns, const std::complex<double>* weights, double* real,
             double* imag);

/// The inner product of each column, conjugated, with one more.
void correlate(const Columns& columns, const double* real, const double* imag,
               std::complex<double>* results);

constexpr int tile_rows = 32;

/// With C the columns, which have tile_rows, subtracts |C mixing|^2 \p shares from the \p energies.
/// \param mixing square, by columns, and of at most paths::most_paths.
/// \param is_real whether it and the columns are, which saves three quarters of the work.
void subtract_powers(const Columns& columns, const std::complex<double>* mixing,
                     const double* shares, bool is_real, double* energies);

} // namespace gr::underlay::phy::sensing_kernels
