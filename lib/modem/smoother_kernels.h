// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

/// The vectorised steps of Smoother. Complex values are two rows: the real parts, then the
/// imaginary.
namespace gr::underlay::phy::smoother_kernels {

/// A row's width is a multiple of this. What lies beyond its values is 0.
constexpr int granule = 8;

struct Rows {
    double* values;
    int count;
    int width;
};

/// A term of the discrete cosine transform, and its factor.
struct Mode {
    int term;
    double amplitude;
};

/// Sets each row to its mode's amplitude times weights * cos(term * angles). The terms must rise.
/// Sets the first \p sum_count of \p sums to the sum of weights^2 * cos(index * angles). \p cosines
/// are those of the angles, and \p scratch has room for two rows.
void make_modes(const Mode* modes, const double* cosines, const double* weights, const Rows& rows,
                int sum_count, double* sums, double* scratch);

/// The Cholesky factor U of \p gram + \p ridge I, from its upper triangle. The diagonal of
/// \p factor is that of U inverted.
void factorise(const Rows& gram, double ridge, double* factor);

/// Solves U^T solution = rows, which may be in place.
void substitute(const Rows& factor, const Rows& rows, double* solution);

/// The product of each row with the complex \p values, as real and imaginary part in turn.
void project(const Rows& rows, const double* values, double* products);

/// The sum of the rows times the \p products of project(), and in a third row that of their
/// squares.
void expand(const Rows& rows, const double* products, double* sums);

} // namespace gr::underlay::phy::smoother_kernels
