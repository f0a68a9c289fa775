// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels on real rows. Highway compiles this once for each target.
#if defined(UNDERLAY_TRACKING_AMPLITUDES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UNDERLAY_TRACKING_AMPLITUDES_INL_H
#undef UNDERLAY_TRACKING_AMPLITUDES_INL_H
#else
#define UNDERLAY_TRACKING_AMPLITUDES_INL_H
#endif

#include "tracking/vectors-inl.h"

#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::tracking::kernels::HWY_NAMESPACE {

// Power goes where the channel is weak, so the errors there weigh most.
AmplitudeErrors amplitude_errors(std::size_t size, const float* mean, const float* variance,
                                 const float* seen, float scale) {
    Vec made = all(0), weighted = made, claimed = made, over_own = made;
    for (std::size_t n = 0; n < size; n += lanes) {
        const Vec expected = get(mean + n), spread = get(variance + n);
        const Vec error = hn::MulSub(get(seen + n), all(scale), expected), square = error * error;
        const Vec weight =
            before(size, n, all(1) / hn::MulAdd(expected, expected, spread + spread));
        made = made + square;
        weighted = hn::MulAdd(weight, square, weighted);
        claimed = hn::MulAdd(weight, spread, claimed);
        over_own = over_own + square / spread;
    }
    const auto count = static_cast<double>(size);
    return {total(made) / count, total(weighted) / total(claimed), total(over_own) / count};
}

// The variance of a Rice amplitude falls from half of the error's to 1 - pi / 4 of it, as the
// error's share of the power rises from 0 to 1. A straight line between them is within 5%.
AmplitudeErrors rice_errors(std::size_t size, const float* gain, float variance, const float* seen,
                            float scale) {
    const Vec whole = all(variance), fall = all(M_PI / 4 - 0.5);
    Vec made = all(0), weighted = made, claimed = made;
    for (std::size_t n = 0; n < size; n += lanes) {
        const Vec power = get(gain + n) + whole;
        const Vec spread = whole * hn::NegMulAdd(fall, whole / power, all(0.5));
        const Vec error =
            before(size, n, hn::MulSub(get(seen + n), all(scale), hn::Sqrt(power - spread)));
        const Vec weight = before(size, n, all(1) / (power + spread));
        made = hn::MulAdd(error, error, made);
        weighted = hn::MulAdd(weight, error * error, weighted);
        claimed = hn::MulAdd(weight, spread, claimed);
    }
    return {total(made) / static_cast<double>(size), total(weighted) / total(claimed)};
}

double mix(std::size_t size, const float* a, float a_scale, const float* b, float b_scale,
           float* out) {
    Vec sums = all(0);
    for (std::size_t n = 0; n < size; n += lanes) {
        const Vec mixed = hn::MulAdd(get(a + n), all(a_scale), get(b + n) * all(b_scale));
        put(out + n, mixed);
        sums = hn::MulAdd(mixed, mixed, sums);
    }
    return total(sums) / static_cast<double>(size);
}

double mean_product(std::size_t size, const float* a, const float* b) {
    Vec sums = all(0);
    for (std::size_t n = 0; n < size; n += lanes) {
        sums = hn::MulAdd(get(a + n), get(b + n), sums);
    }
    return total(sums) / static_cast<double>(size);
}

void smooth(std::size_t size, const float* values, float* HWY_RESTRICT out) {
    constexpr std::size_t reach = 2;
    constexpr float share = 1.0F / (2 * reach + 1);
    for (std::size_t n = reach; n + reach < size; ++n) {
        out[n] =
            share * (values[n - 2] + values[n - 1] + values[n] + values[n + 1] + values[n + 2]);
    }
    for (std::size_t edge = 0; edge < std::min(reach, size); ++edge) {
        for (const std::size_t n : {edge, size - 1 - edge}) {
            float sum = 0;
            for (std::size_t shifted = n; shifted <= n + 2 * reach; ++shifted) {
                sum += values[std::clamp(shifted, reach, size - 1 + reach) - reach];
            }
            out[n] = share * sum;
        }
    }
}

void fill_notches(std::size_t size, const float* amplitude, float floor, float* out) {
    for (std::size_t n = 0; n < size; n += lanes) {
        const Vec value = get(amplitude + n);
        put(out + n,
            before(size, n, hn::Sqrt(hn::MulAdd(value, value, all(floor * floor))) - value));
    }
}

void quadratic(std::size_t size, const float* amplitude, float flat, float rising, float* out) {
    for (std::size_t n = 0; n < size; n += lanes) {
        put(out + n, hn::MulAdd(get(amplitude + n) * get(amplitude + n), all(rising), all(flat)));
    }
}

void regress(const float* base, int count, const Rows& features, const double* weights,
             float* out) {
    for (std::size_t n = 0, size = features.size(); n < size; n += lanes) {
        Vec change = all(0);
        for (int i = 0; i < count; ++i) {
            change = hn::MulAdd(get(features[i] + n), all(weights[i]), change);
        }
        put(out + n, hn::Max(get(base + n) + change, all(0)));
    }
}

void weighted_gram(int count, Rows& rows, const float* variance, TapMatrix& sums) {
    const std::size_t size = rows.size(), stride = rows[1] - rows[0];
    float* const first = rows[0];
    for (std::size_t n = 0; n < size; n += lanes) {
        const Vec weight = all(1) / hn::Sqrt(get(variance + n));
        for (int i = 0; i < count; ++i) {
            put(first + i * stride + n, get(first + i * stride + n) * weight);
        }
    }
    for (int j = 0; j < count; j += 4) {
        const float* columns = rows[j];
        for (int i = j; i < count; ++i) {
            Vec a = all(0), b = a, c = a, e = a;
            for (std::size_t n = 0; n < size; n += lanes) {
                const Vec value = get(first + i * stride + n);
                a = hn::MulAdd(value, get(columns + n), a);
                b = hn::MulAdd(value, get(columns + stride + n), b);
                c = hn::MulAdd(value, get(columns + 2 * stride + n), c);
                e = hn::MulAdd(value, get(columns + 3 * stride + n), e);
            }
            sums[i][j] = total(a);
            sums[i][j + 1] = total(b);
            sums[i][j + 2] = total(c);
            sums[i][j + 3] = total(e);
        }
    }
}

} // namespace gr::underlay::tracking::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
