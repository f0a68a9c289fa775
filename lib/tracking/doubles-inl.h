// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels in double precision. Highway compiles this once for each target.
#if defined(UNDERLAY_TRACKING_DOUBLES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UNDERLAY_TRACKING_DOUBLES_INL_H
#undef UNDERLAY_TRACKING_DOUBLES_INL_H
#else
#define UNDERLAY_TRACKING_DOUBLES_INL_H
#endif

#include "tracking/vectors-inl.h"

#include <hwy/contrib/math/math-inl.h>

#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::tracking::kernels::HWY_NAMESPACE {

using WideTag = hn::CappedTag<double, 8>;
using Wide = hn::Vec<WideTag>;
constexpr WideTag wide;
constexpr std::size_t wide_lanes = hn::MaxLanes(wide);

HWY_INLINE double wide_total(Wide vector) {
    return hn::GetLane(hn::SumOfLanes(wide, vector));
}

double dot(std::size_t size, const double* a, const double* b) {
    Wide sums = hn::Zero(wide);
    std::size_t n = 0;
    for (; n + wide_lanes <= size; n += wide_lanes) {
        sums = hn::MulAdd(hn::LoadU(wide, a + n), hn::LoadU(wide, b + n), sums);
    }
    double result = wide_total(sums);
    for (; n < size; ++n) {
        result += a[n] * b[n];
    }
    return result;
}

double sum(std::size_t size, const double* values) {
    Wide sums = hn::Zero(wide);
    std::size_t n = 0;
    for (; n + wide_lanes <= size; n += wide_lanes) {
        sums = sums + hn::LoadU(wide, values + n);
    }
    double result = wide_total(sums);
    for (; n < size; ++n) {
        result += values[n];
    }
    return result;
}

Totals totals(std::size_t size, const std::complex<double>* estimate, const double* variance) {
    Wide lows = hn::Zero(wide);
    std::size_t n = 0;
    for (; n + wide_lanes <= size; n += wide_lanes) {
        lows = hn::Min(lows, hn::LoadU(wide, variance + n));
    }
    double least = hn::GetLane(hn::MinOfLanes(wide, lows));
    for (; n < size; ++n) {
        least = std::min(least, variance[n]);
    }
    const auto* parts = reinterpret_cast<const double*>(estimate);
    return {dot(2 * size, parts, parts), sum(size, variance), least};
}

// The compiler vectorises these plain loops for each target, with their ends.

void load(const std::complex<double>* estimate, double scale, Rows& snapshot, float* amplitude) {
    const auto* HWY_RESTRICT parts = reinterpret_cast<const double*>(estimate);
    float* HWY_RESTRICT re = snapshot[0];
    float* HWY_RESTRICT im = snapshot[1];
    const std::size_t size = snapshot.size();
    for (std::size_t n = 0; n < size; ++n) {
        re[n] = static_cast<float>(scale * parts[2 * n]);
        im[n] = static_cast<float>(scale * parts[2 * n + 1]);
    }
    for (std::size_t n = 0; n < size; n += lanes) {
        put(amplitude + n, hn::Sqrt(get(re + n) * get(re + n) + get(im + n) * get(im + n)));
    }
}

void narrow(std::size_t size, const double* values, double scale, float* out) {
    for (std::size_t n = 0; n < size; ++n) {
        out[n] = static_cast<float>(scale * values[n]);
    }
}

void store(const Rows& value, double unit, double flat, double shaped, const float* shape,
           std::complex<double>* estimate, double* HWY_RESTRICT variance) {
    auto* HWY_RESTRICT parts = reinterpret_cast<double*>(estimate);
    const float *re = value[0], *im = value[1];
    for (std::size_t n = 0, size = value.size(); n < size; ++n) {
        parts[2 * n] = unit * re[n];
        parts[2 * n + 1] = unit * im[n];
        variance[n] = flat + shaped * shape[n];
    }
}

void gain_moments(std::size_t size, const std::complex<double>* estimate, const double* variance,
                  double* HWY_RESTRICT amplitude, double* HWY_RESTRICT gain,
                  double* HWY_RESTRICT deviation) {
    const auto* parts = reinterpret_cast<const double*>(estimate);
    for (std::size_t n = 0; n < size; ++n) {
        const double estimated = parts[2 * n] * parts[2 * n] + parts[2 * n + 1] * parts[2 * n + 1];
        amplitude[n] = std::sqrt(estimated);
        gain[n] = estimated + variance[n];
        deviation[n] = std::sqrt(variance[n] * (variance[n] + 2 * estimated));
    }
}

Motion follow_gains(std::size_t size, const double* gain, const double* deviation,
                    const double* before, double per_slot, double* HWY_RESTRICT slope) {
    for (std::size_t n = 0; n < size; ++n) {
        slope[n] -= (gain[n] - before[n]) * per_slot;
    }
    const double curvatures = dot(size, slope, slope);
    for (std::size_t n = 0; n < size; ++n) {
        slope[n] = (gain[n] - before[n]) * per_slot;
    }
    return {dot(size, slope, slope), curvatures, dot(size, deviation, deviation)};
}

// Gauss-Jordan elimination, which needs no pivoting for a positive definite matrix.
void invert(int size, TapMatrix& matrix) {
    constexpr double least_pivot = 1e-14; // of its diagonal entry: below, it is all rounding
    TapVector diagonal;
    for (int k = 0; k < size; ++k) {
        diagonal[k] = matrix[k][k];
    }
    for (int k = 0; k < size; ++k) {
        const Wide inverse = hn::Set(wide, 1 / std::max(matrix[k][k], least_pivot * diagonal[k]));
        TapVector column;
        for (int i = 0; i < size; ++i) {
            column[i] = matrix[i][k];
        }
        for (int j = 0; j < size; j += wide_lanes) {
            const auto own = hn::Iota(wide, j) == hn::Set(wide, k);
            const Wide row = hn::IfThenElse(own, inverse, hn::LoadU(wide, &matrix[k][j]) * inverse);
            for (int i = 0; i < size; ++i) {
                const Wide kept = hn::IfThenZeroElse(own, hn::LoadU(wide, &matrix[i][j]));
                hn::StoreU(hn::NegMulAdd(hn::Set(wide, column[i]), row, kept), wide, &matrix[i][j]);
            }
            hn::StoreU(row, wide, &matrix[k][j]);
        }
    }
}

void multiply(int count, const TapVector* rows, const TapMatrix& matrix, TapVector* out) {
    for (int i = 0; i < count; ++i) {
        for (int j = 0; j < filter_length; j += wide_lanes) {
            Wide sums = hn::Zero(wide);
            for (int k = 0; k < filter_length; ++k) {
                sums = hn::MulAdd(hn::Set(wide, rows[i][k]), hn::LoadU(wide, &matrix[k][j]), sums);
            }
            hn::StoreU(sums, wide, &out[i][j]);
        }
    }
}

void oscillate(std::size_t size, const double* frequency, double lag, double* sines,
               double* cosines) {
    for (std::size_t n = 0; n < size; n += wide_lanes) {
        const Wide cycles = hn::LoadU(wide, frequency + n) * hn::Set(wide, lag);
        const Wide angle = (cycles - hn::Round(cycles)) * hn::Set(wide, 2 * M_PI);
        hn::StoreU(hn::Sin(wide, angle), wide, sines + n);
        hn::StoreU(hn::Cos(wide, angle), wide, cosines + n);
    }
}

} // namespace gr::underlay::tracking::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
