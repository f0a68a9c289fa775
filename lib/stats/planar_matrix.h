// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <vector>

namespace gr::underlay::stats {

/// A complex matrix laid out for vector instructions: each column holds its real parts and then
/// its imaginary parts, both padded with zeros to whole vectors.
///
/// Every round of the exact method solves one small eigenproblem for each user. Eigen is bound to
/// the instruction set of the build, and takes several times as long on those.
class PlanarMatrix {
public:
    static constexpr std::size_t padding = 8; // the doubles in the widest vector

    /// Sets the size, and every entry to 0.
    void reset(std::size_t rows, std::size_t columns) {
        resize(rows, columns);
        std::fill_n(d_values.data(), 2 * d_stride * columns, 0.0);
    }

    /// Sets the size, for a caller who goes on to write every entry.
    void resize(std::size_t rows, std::size_t columns) {
        d_rows = rows;
        d_columns = columns;
        d_stride = (rows + padding - 1) / padding * padding;
        const std::size_t size = 2 * d_stride * columns;
        if (size > d_values.size()) {
            d_values.resize(size);
        }
        for (std::size_t end = d_stride; rows < d_stride && end <= size; end += d_stride) {
            std::fill_n(&d_values[end - padding], padding, 0.0);
        }
    }

    std::size_t rows() const { return d_rows; }
    std::size_t columns() const { return d_columns; }
    /// From a column's real parts to its imaginary parts, and from those to the next column.
    std::size_t stride() const { return d_stride; }

    double* column(std::size_t j) { return d_values.data() + 2 * j * d_stride; }
    const double* column(std::size_t j) const { return d_values.data() + 2 * j * d_stride; }

    std::complex<double> get(std::size_t i, std::size_t j) const {
        return {column(j)[i], column(j)[d_stride + i]};
    }
    void set(std::size_t i, std::size_t j, std::complex<double> value) {
        column(j)[i] = value.real();
        column(j)[d_stride + i] = value.imag();
    }

private:
    std::size_t d_rows = 0;
    std::size_t d_columns = 0;
    std::size_t d_stride = 0;
    std::vector<double> d_values;
};

/// product = left * right.
void multiply(const PlanarMatrix& left, const PlanarMatrix& right, PlanarMatrix& product);

/// product = matrix^H * matrix.
void gram(const PlanarMatrix& matrix, PlanarMatrix& product);

/// For a positive semidefinite `matrix` = V diag(values) V^H, finds the values (in no order, to
/// about 1e-15 of the largest) and replaces `carried` by carried * V. Destroys `matrix`.
/// This is the symmetric QR algorithm (Golub and Van Loan, "Matrix Computations", section 8.3).
void diagonalise(PlanarMatrix& matrix, PlanarMatrix& carried, std::vector<double>& values);

} // namespace gr::underlay::stats
