// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/planar_matrix.h"

#include "frame/vector_targets.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stats/planar_matrix.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::stats::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, PlanarMatrix::padding>;

/// The part of a matrix from one row and column on. The row starts a whole vector.
struct Corner {
    std::size_t row;
    std::size_t column;
};

/// out = matrix * x within a corner. `x` is a planar column with the stride `x_stride`.
HWY_INLINE void combine_columns(const PlanarMatrix& matrix, Corner from, const double* x,
                                std::size_t x_stride, double* out) {
    const Tag d;
    const std::size_t stride = matrix.stride();
    for (std::size_t i = from.row; i < matrix.rows(); i += hn::Lanes(d)) {
        auto re_re = hn::Zero(d);
        auto im_im = hn::Zero(d);
        auto re_im = hn::Zero(d);
        auto im_re = hn::Zero(d);
        for (std::size_t j = from.column; j < matrix.columns(); ++j) {
            const auto re = hn::LoadU(d, matrix.column(j) + i);
            const auto im = hn::LoadU(d, matrix.column(j) + stride + i);
            const auto x_re = hn::Set(d, x[j]);
            const auto x_im = hn::Set(d, x[x_stride + j]);
            re_re = hn::MulAdd(re, x_re, re_re);
            im_im = hn::MulAdd(im, x_im, im_im);
            re_im = hn::MulAdd(re, x_im, re_im);
            im_re = hn::MulAdd(im, x_re, im_re);
        }
        hn::StoreU(hn::Sub(re_re, im_im), d, out + i);
        hn::StoreU(hn::Add(re_im, im_re), d, out + stride + i);
    }
}

/// matrix -= x y^H within a corner. `y` is a planar column with the stride `y_stride`.
HWY_INLINE void subtract_outer(PlanarMatrix& matrix, Corner from, const double* x, const double* y,
                               std::size_t y_stride) {
    const Tag d;
    const std::size_t stride = matrix.stride();
    const std::size_t rows = matrix.rows();
    const std::size_t columns = matrix.columns();
    double* column = matrix.column(from.column);
    for (std::size_t j = from.column; j < columns; ++j, column += 2 * stride) {
        const auto y_re = hn::Set(d, y[j]);
        const auto y_im = hn::Set(d, y[y_stride + j]);
        for (std::size_t i = from.row; i < rows; i += hn::Lanes(d)) {
            const auto x_re = hn::LoadU(d, x + i);
            const auto x_im = hn::LoadU(d, x + stride + i);
            const auto re = hn::NegMulAdd(x_re, y_re, hn::LoadU(d, column + i));
            const auto im = hn::NegMulAdd(x_im, y_re, hn::LoadU(d, column + stride + i));
            hn::StoreU(hn::NegMulAdd(x_im, y_im, re), d, column + i);
            hn::StoreU(hn::MulAdd(x_re, y_im, im), d, column + stride + i);
        }
    }
}

/// (a, b) becomes (c a + s b, c b - s a), for `count` entries in whole vectors.
HWY_INLINE void rotate(double* a, double* b, std::size_t count, double cosine, double sine) {
    const Tag d;
    const auto c = hn::Set(d, cosine);
    const auto s = hn::Set(d, sine);
    for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
        const auto first = hn::LoadU(d, a + i);
        const auto second = hn::LoadU(d, b + i);
        hn::StoreU(hn::MulAdd(c, first, hn::Mul(s, second)), d, a + i);
        hn::StoreU(hn::NegMulAdd(s, first, hn::Mul(c, second)), d, b + i);
    }
}

HWY_INLINE double dot(const double* a, const double* b, std::size_t count) {
    const Tag d;
    auto sum = hn::Zero(d);
    for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
        sum = hn::MulAdd(hn::LoadU(d, a + i), hn::LoadU(d, b + i), sum);
    }
    return hn::GetLane(hn::SumOfLanes(d, sum));
}

void multiply(const PlanarMatrix& left, const PlanarMatrix& right, PlanarMatrix& product) {
    product.resize(left.rows(), right.columns());
    for (std::size_t j = 0; j < right.columns(); ++j) {
        combine_columns(left, {0, 0}, right.column(j), right.stride(), product.column(j));
    }
}

// Two columns at a time, which shares the loads of a third.
void gram(const PlanarMatrix& matrix, PlanarMatrix& product) {
    const Tag d;
    const std::size_t size = matrix.columns(), rows = matrix.rows(), stride = matrix.stride();
    product.resize(size, size);
    const auto record = [&](std::size_t i, std::size_t j, auto re, auto im) HWY_ATTR {
        const std::complex<double> sum(hn::GetLane(hn::SumOfLanes(d, re)),
                                       i == j ? 0 : hn::GetLane(hn::SumOfLanes(d, im)));
        product.set(j, i, std::conj(sum));
        product.set(i, j, sum);
    };
    for (std::size_t j = 0; j < size; j += 2) {
        const std::size_t next = std::min(j + 1, size - 1);
        const double *a = matrix.column(j), *b = matrix.column(next);
        for (std::size_t i = j; i < size; ++i) {
            const double* x = matrix.column(i);
            auto a_re = hn::Zero(d), a_im = a_re, b_re = a_re, b_im = a_re;
            for (std::size_t n = 0; n < rows; n += hn::Lanes(d)) {
                const auto re = hn::LoadU(d, x + n), im = hn::LoadU(d, x + stride + n);
                const auto add = [&](const double* y, auto& sum_re, auto& sum_im) HWY_ATTR {
                    const auto y_re = hn::LoadU(d, y + n), y_im = hn::LoadU(d, y + stride + n);
                    sum_re = hn::MulAdd(im, y_im, hn::MulAdd(re, y_re, sum_re));
                    sum_im = hn::NegMulAdd(im, y_re, hn::MulAdd(re, y_im, sum_im));
                };
                add(a, a_re, a_im);
                add(b, b_re, b_im);
            }
            record(i, j, a_re, a_im);
            if (i > j) {
                record(i, next, b_re, b_im);
            }
        }
    }
}

/// Householder's reduction to a real tridiagonal matrix. Entries of `matrix` are at most about 1.
/// `w` has room for a column of either matrix, and starts as zeros.
void tridiagonalise(PlanarMatrix& matrix, PlanarMatrix& carried, double* diagonal,
                    double* subdiagonal, double* w) {
    // Below these, squares approach underflow. The second is negligible beside the first.
    constexpr double least_column = 1e-100;
    constexpr double least_head = 1e-130;
    const std::size_t size = matrix.rows();
    const std::size_t stride = matrix.stride();
    // Of the next column, so that the subdiagonal is real.
    std::complex<double> phase = 1;
    for (std::size_t k = 0; k < size; ++k) {
        double* const v = matrix.column(k); // becomes the reflection I - v v^H
        diagonal[k] = v[k];
        std::fill_n(v, k + 1, 0.0);
        std::fill_n(v + stride, k + 1, 0.0);
        subdiagonal[k] = std::sqrt(dot(v, v, 2 * stride));
        if (subdiagonal[k] < least_column) { // the matrix falls into two blocks here
            phase = 1;
            continue;
        }
        const std::complex<double> head = matrix.get(k + 1, k);
        const double head_size = std::sqrt(std::norm(head));
        const std::complex<double> direction = head_size > least_head ? head / head_size : 1;
        matrix.set(k + 1, k, head + direction * subdiagonal[k]);
        const double scale = 1 / std::sqrt(subdiagonal[k] * (subdiagonal[k] + head_size));
        for (std::size_t i = 0; i < 2 * stride; ++i) {
            v[i] *= scale;
        }
        const Corner rest{(k + 1) / PlanarMatrix::padding * PlanarMatrix::padding, k + 1};
        combine_columns(matrix, rest, v, stride, w);
        const double half = dot(v, w, 2 * stride) / 2;
        for (std::size_t i = 0; i < 2 * stride; ++i) {
            w[i] -= half * v[i];
        }
        subtract_outer(matrix, rest, v, w, stride);
        subtract_outer(matrix, rest, w, v, stride);
        combine_columns(carried, {0, k + 1}, v, stride, w);
        subtract_outer(carried, {0, k + 1}, w, v, stride);
        phase *= -direction;
        double* const column = carried.column(k + 1);
        rotate(column, column + carried.stride(), carried.stride(), phase.real(), -phase.imag());
    }
}

/// One implicit QR step with Wilkinson's shift, on rows `first` to `last` of a tridiagonal matrix.
HWY_INLINE void chase_bulge(double* diagonal, double* subdiagonal, std::size_t first,
                            std::size_t last, PlanarMatrix& carried) {
    const double half_gap = (diagonal[last - 1] - diagonal[last]) / 2;
    const double square = subdiagonal[last - 1] * subdiagonal[last - 1];
    const double root = std::copysign(std::sqrt(half_gap * half_gap + square), half_gap);
    double x = diagonal[first] - diagonal[last] + square / (half_gap + root);
    double bulge = subdiagonal[first];
    for (std::size_t k = first; k < last; ++k) {
        const double length = std::sqrt(x * x + bulge * bulge);
        const double c = length > 0 ? x / length : 1;
        const double s = length > 0 ? bulge / length : 0;
        if (k > first) {
            subdiagonal[k - 1] = length;
        }
        const double mixed = s * (diagonal[k + 1] - diagonal[k]) + 2 * c * subdiagonal[k];
        diagonal[k] += s * mixed;
        diagonal[k + 1] -= s * mixed;
        x = subdiagonal[k] = c * mixed - subdiagonal[k];
        bulge = s * subdiagonal[k + 1];
        subdiagonal[k + 1] *= c;
        rotate(carried.column(k), carried.column(k + 1), 2 * carried.stride(), c, s);
    }
}

void diagonalise(PlanarMatrix& matrix, PlanarMatrix& carried, std::vector<double>& values) {
    constexpr double negligible = 2e-16;   // of the trace: one unit of rounding
    constexpr double least_trace = 1e-300; // its inverse is finite
    // Two steps a value are usual, and convergence is proven: the cap only guards against NaN.
    constexpr std::size_t most_steps_per_value = 40;
    const std::size_t size = matrix.rows();
    // The rest is scratch, so that a caller who keeps `values` spares its allocation.
    values.assign(2 * size + 2 * std::max(matrix.stride(), carried.stride()), 0.0);
    double unit = 0;
    for (std::size_t k = 0; k < size; ++k) {
        unit += matrix.column(k)[k];
    }
    if (!(unit > least_trace)) {
        values.resize(size);
        return;
    }
    double* const entries = matrix.column(0);
    for (std::size_t i = 0, end = 2 * matrix.stride() * size; i < end; ++i) {
        entries[i] *= 1 / unit;
    }
    double* const subdiagonal = values.data() + size;
    tridiagonalise(matrix, carried, values.data(), subdiagonal, subdiagonal + size);
    for (std::size_t last = size - 1, steps = 0; last > 0 && steps < most_steps_per_value * size;) {
        std::size_t first = last;
        while (first > 0 && std::abs(subdiagonal[first - 1]) > negligible) {
            --first;
        }
        if (first == last) {
            --last;
        } else {
            chase_bulge(values.data(), subdiagonal, first, last, carried);
            ++steps;
        }
    }
    values.resize(size);
    for (double& value : values) {
        value *= unit;
    }
}

} // namespace gr::underlay::stats::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::underlay::stats {

HWY_EXPORT(multiply);
HWY_EXPORT(gram);
HWY_EXPORT(diagonalise);

void multiply(const PlanarMatrix& left, const PlanarMatrix& right, PlanarMatrix& product) {
    HWY_DYNAMIC_DISPATCH(multiply)(left, right, product);
}

void gram(const PlanarMatrix& matrix, PlanarMatrix& product) {
    HWY_DYNAMIC_DISPATCH(gram)(matrix, product);
}

void diagonalise(PlanarMatrix& matrix, PlanarMatrix& carried, std::vector<double>& values) {
    HWY_DYNAMIC_DISPATCH(diagonalise)(matrix, carried, values);
}

} // namespace gr::underlay::stats
#endif
