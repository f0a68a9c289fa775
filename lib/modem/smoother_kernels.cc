// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/smoother_kernels.h"

#include "frame/vector_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/smoother_kernels.cc"
#include <hwy/foreach_target.h> // must come before the other headers of Highway

#include <hwy/highway.h>

#include <algorithm>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::phy::smoother_kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Doubles = hn::CappedTag<double, granule>;
using Vector = hn::Vec<Doubles>;

constexpr Doubles d;
constexpr int step = static_cast<int>(hn::MaxLanes(d));

HWY_INLINE double sum_of(Vector values) {
    return hn::GetLane(hn::SumOfLanes(d, values));
}

// By Chebyshev's recurrence: cos((t + 1) a) = 2 cos(a) cos(t a) - cos((t - 1) a).
void make_modes(const Mode* modes, const double* cosines, const double* weights, const Rows& rows,
                int sum_count, double* sums, double* scratch) {
    const auto [values, count, width] = rows;
    double* present = scratch;
    double* earlier = scratch + width;
    for (int m = 0; m < width; m += step) {
        hn::StoreU(hn::LoadU(d, weights + m), d, present + m);
        hn::StoreU(hn::LoadU(d, weights + m) * hn::LoadU(d, cosines + m), d, earlier + m);
    }
    for (int term = 0, row = 0; row < count || term < sum_count; ++term) {
        if (row < count && modes[row].term == term) {
            const Vector amplitude = hn::Set(d, modes[row].amplitude);
            for (int m = 0; m < width; m += step) {
                hn::StoreU(amplitude * hn::LoadU(d, present + m), d, values + row * width + m);
            }
            ++row;
        }
        Vector sum = hn::Zero(d);
        for (int m = 0; m < width; m += step) {
            const Vector value = hn::LoadU(d, present + m);
            sum = hn::MulAdd(value, hn::LoadU(d, weights + m), sum);
            hn::StoreU(
                hn::MulSub(value + value, hn::LoadU(d, cosines + m), hn::LoadU(d, earlier + m)), d,
                earlier + m);
        }
        if (term < sum_count) {
            sums[term] = sum_of(sum);
        }
        std::swap(present, earlier);
    }
}

/// On so many vectors, sets row \p i of \p solved to \p scale times what is left of \p given after
/// each earlier row k, times U(k, i), has been taken away.
template <int Vectors>
HWY_INLINE void eliminate(const Rows& factor, int i, double scale, const double* given,
                          double* solved, int width) {
    Vector rest[Vectors];
    for (int v = 0; v < Vectors; ++v) {
        rest[v] = hn::LoadU(d, given + v * step);
    }
    for (int k = 0; k < i; ++k, solved += width) {
        const Vector share = hn::Set(d, factor.values[k * factor.width + i]);
        for (int v = 0; v < Vectors; ++v) {
            rest[v] = hn::NegMulAdd(share, hn::LoadU(d, solved + v * step), rest[v]);
        }
    }
    for (int v = 0; v < Vectors; ++v) {
        hn::StoreU(rest[v] * hn::Set(d, scale), d, solved + v * step);
    }
}

/// Several sums at once, so that no multiplication waits for another.
constexpr int most_vectors = 5;

/// The same, from \p first on for most_vectors, or as many as are left.
HWY_INLINE void eliminate_from(int first, const Rows& factor, int i, double scale,
                               const Rows& given, double* solved) {
    const double* row = given.values + i * given.width + first;
    switch ((given.width - first) / step) {
    case 1:
        return eliminate<1>(factor, i, scale, row, solved + first, given.width);
    case 2:
        return eliminate<2>(factor, i, scale, row, solved + first, given.width);
    case 3:
        return eliminate<3>(factor, i, scale, row, solved + first, given.width);
    case 4:
        return eliminate<4>(factor, i, scale, row, solved + first, given.width);
    default:
        return eliminate<most_vectors>(factor, i, scale, row, solved + first, given.width);
    }
}

void factorise(const Rows& gram, double ridge, double* factor) {
    const auto [values, count, width] = gram;
    for (int i = 0; i < count; ++i) {
        const int start = i / step * step;
        for (int first = start; first < width; first += most_vectors * step) {
            eliminate_from(first, {factor, count, width}, i, 1, gram, factor);
        }
        double* row = factor + i * width;
        // Only rounding can make what is left of the diagonal negative.
        const double inverse = 1 / std::sqrt(std::max(row[i], 0.0) + ridge);
        for (int j = start; j < width; j += step) {
            hn::StoreU(hn::LoadU(d, row + j) * hn::Set(d, inverse), d, row + j);
        }
        row[i] = inverse;
    }
}

void substitute(const Rows& factor, const Rows& rows, double* solution) {
    for (int first = 0; first < rows.width; first += most_vectors * step) {
        for (int i = 0; i < rows.count; ++i) {
            eliminate_from(first, factor, i, factor.values[i * factor.width + i], rows, solution);
        }
    }
}

void project(const Rows& rows, const double* values, double* products) {
    const auto [row_values, count, width] = rows;
    for (int i = 0; i < count; ++i) {
        Vector real = hn::Zero(d), imag = real;
        for (int m = 0; m < width; m += step) {
            const Vector row = hn::LoadU(d, row_values + i * width + m);
            real = hn::MulAdd(row, hn::LoadU(d, values + m), real);
            imag = hn::MulAdd(row, hn::LoadU(d, values + width + m), imag);
        }
        products[2 * i] = sum_of(real);
        products[2 * i + 1] = sum_of(imag);
    }
}

void expand(const Rows& rows, const double* products, double* sums) {
    const auto [values, count, width] = rows;
    for (int m = 0; m < width; m += step) {
        Vector real = hn::Zero(d), imag = real, squares = real;
        for (int i = 0; i < count; ++i) {
            const Vector row = hn::LoadU(d, values + i * width + m);
            real = hn::MulAdd(row, hn::Set(d, products[2 * i]), real);
            imag = hn::MulAdd(row, hn::Set(d, products[2 * i + 1]), imag);
            squares = hn::MulAdd(row, row, squares);
        }
        hn::StoreU(real, d, sums + m);
        hn::StoreU(imag, d, sums + width + m);
        hn::StoreU(squares, d, sums + 2 * width + m);
    }
}

} // namespace gr::underlay::phy::smoother_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::underlay::phy::smoother_kernels {

HWY_EXPORT(make_modes);
HWY_EXPORT(factorise);
HWY_EXPORT(substitute);
HWY_EXPORT(project);
HWY_EXPORT(expand);

void make_modes(const Mode* modes, const double* cosines, const double* weights, const Rows& rows,
                int sum_count, double* sums, double* scratch) {
    HWY_DYNAMIC_DISPATCH(make_modes)(modes, cosines, weights, rows, sum_count, sums, scratch);
}

void factorise(const Rows& gram, double ridge, double* factor) {
    HWY_DYNAMIC_DISPATCH(factorise)(gram, ridge, factor);
}

void substitute(const Rows& factor, const Rows& rows, double* solution) {
    HWY_DYNAMIC_DISPATCH(substitute)(factor, rows, solution);
}

void project(const Rows& rows, const double* values, double* products) {
    HWY_DYNAMIC_DISPATCH(project)(rows, values, products);
}

void expand(const Rows& rows, const double* products, double* sums) {
    HWY_DYNAMIC_DISPATCH(expand)(rows, products, sums);
}

} // namespace gr::underlay::phy::smoother_kernels
#endif
