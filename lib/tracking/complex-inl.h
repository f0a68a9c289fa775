// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels on complex rows. Highway compiles this once for each target.
#if defined(UNDERLAY_TRACKING_COMPLEX_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UNDERLAY_TRACKING_COMPLEX_INL_H
#undef UNDERLAY_TRACKING_COMPLEX_INL_H
#else
#define UNDERLAY_TRACKING_COMPLEX_INL_H
#endif

#include "tracking/vectors-inl.h"

#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::tracking::kernels::HWY_NAMESPACE {

struct Pair {
    Vec re, im;
};

HWY_INLINE Pair pair_at(const Rows& rows, std::size_t n) {
    return {get(rows[0] + n), get(rows[1] + n)};
}
HWY_INLINE void put_pair(Rows& rows, std::size_t n, const Pair& value) {
    float *re = rows[0] + n, *im = rows[1] + n;
    put(re, value.re);
    put(im, value.im);
}
HWY_INLINE Pair all_pairs(std::complex<double> value) {
    return {all(value.real()), all(value.imag())};
}
HWY_INLINE Pair plus(const Pair& a, const Pair& b) {
    return {a.re + b.re, a.im + b.im};
}
HWY_INLINE Pair scaled(const Pair& a, Vec factor) {
    return {a.re * factor, a.im * factor};
}
HWY_INLINE Pair times(const Pair& a, const Pair& b) {
    return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
}
HWY_INLINE Pair times_conjugate(const Pair& a, const Pair& b) {
    return {hn::MulAdd(a.im, b.im, a.re * b.re), hn::NegMulAdd(a.re, b.im, a.im * b.re)};
}
HWY_INLINE Vec norm_of(const Pair& a) {
    return hn::MulAdd(a.re, a.re, a.im * a.im);
}
HWY_INLINE std::complex<double> pair_total(const Pair& a) {
    return {total(a.re), total(a.im)};
}

/// `amplitude` with the phase of `a`, or with none where `a` is all but 0.
HWY_INLINE Pair in_phase(Vec amplitude, const Pair& a) {
    const Vec least = all(1e-30), norm = norm_of(a); // well above a float's underflow
    const Vec factor = amplitude / hn::Sqrt(hn::Max(norm, least));
    return {hn::IfThenElse(norm > least, a.re * factor, amplitude),
            hn::IfThenElseZero(norm > least, a.im * factor)};
}

HWY_INLINE Vec positions(std::size_t size, std::size_t n) {
    const auto from_middle = static_cast<std::ptrdiff_t>(n) - static_cast<std::ptrdiff_t>(size / 2);
    const Vec index = hn::Iota(d, 0) + all(static_cast<double>(from_middle));
    return hn::IfThenElse(index < all(0), index, index + all(1));
}

/// exp(2 pi j cycles), as the square of the Taylor series at half of the angle. It is exact to
/// 3e-7.
HWY_INLINE Pair phasor(Vec cycles) {
    const Vec half = (cycles - hn::Round(cycles)) * all(M_PI), square = half * half;
    Vec sine = all(-1.0 / 39916800), cosine = all(1.0 / 479001600);
    for (const double term : {1.0 / 362880, -1.0 / 5040, 1.0 / 120, -1.0 / 6, 1.0}) {
        sine = hn::MulAdd(sine, square, all(term));
    }
    for (const double term : {-1.0 / 3628800, 1.0 / 40320, -1.0 / 720, 1.0 / 24, -0.5, 1.0}) {
        cosine = hn::MulAdd(cosine, square, all(term));
    }
    sine = sine * half;
    return {hn::NegMulAdd(sine, sine, cosine * cosine), (sine + sine) * cosine};
}

/// A slope in cycles a position, from -1/2 to 1/2.
HWY_INLINE Vec cycles_of(double slope) {
    const double cycles = slope * (0.5 / M_PI);
    return all(cycles - std::nearbyint(cycles));
}

void combine(int count, const Rows* const* rows, const std::complex<float>* weights,
             bool accumulate, Rows& out) {
    const std::size_t size = out.size(), stride = out[1] - out[0];
    const auto* parts = reinterpret_cast<const float*>(weights);
    std::array<const float*, filter_length> starts;
    for (int i = 0; i < count; ++i) {
        starts[i] = (*rows[i])[0];
    }
    for (std::size_t n = 0; n < size; n += lanes) {
        Pair by_re = accumulate ? pair_at(out, n) : all_pairs(0), by_im = all_pairs(0);
        for (int i = 0; i < count; ++i) {
            const Vec re = get(starts[i] + n), im = get(starts[i] + stride + n);
            const Vec w_re = hn::Set(d, parts[2 * i]), w_im = hn::Set(d, parts[2 * i + 1]);
            by_re = {hn::MulAdd(re, w_re, by_re.re), hn::MulAdd(im, w_re, by_re.im)};
            by_im = {hn::NegMulAdd(im, w_im, by_im.re), hn::MulAdd(re, w_im, by_im.im)};
        }
        put_pair(out, n, plus(by_re, by_im));
    }
}

void turn(const Rows& in, std::complex<double> phase, double slope, Rows& out) {
    const Pair common = all_pairs(phase);
    const Vec cycles = cycles_of(slope);
    for (std::size_t n = 0, size = in.size(); n < size; n += lanes) {
        const Pair value = times(pair_at(in, n), common);
        put_pair(out, n, slope == 0 ? value : times(value, phasor(cycles * positions(size, n))));
    }
}

void correlate(const Rows& row, int count, const Rows* const* others, std::complex<float>* means) {
    const std::size_t size = row.size();
    const double share = 1 / static_cast<double>(size);
    for (int i = 0; i < count; ++i) {
        Pair sums = all_pairs(0);
        for (std::size_t n = 0; n < size; n += lanes) {
            sums = plus(sums, times_conjugate(pair_at(row, n), pair_at(*others[i], n)));
        }
        means[i] = std::complex<float>(share * pair_total(sums));
    }
}

double distance(const Rows& seen, float scale, const Rows& expected) {
    Vec sums = all(0);
    for (std::size_t n = 0; n < seen.size(); n += lanes) {
        sums = sums + norm_of(plus(scaled(pair_at(seen, n), all(-scale)), pair_at(expected, n)));
    }
    return total(sums) / static_cast<double>(seen.size());
}

double amplitude_distance(const float* amplitude, float scale, const Rows& other,
                          float other_scale) {
    Vec sums = all(0);
    for (std::size_t n = 0; n < other.size(); n += lanes) {
        const Vec step = get(amplitude + n) * all(scale) -
                         hn::Sqrt(norm_of(pair_at(other, n))) * all(other_scale);
        sums = hn::MulAdd(step, step, sums);
    }
    return total(sums) / static_cast<double>(other.size());
}

Match match(const Rows& seen, const Rows& reference, Rows& products) {
    const std::size_t size = seen.size();
    Pair sums = all_pairs(0);
    Vec powers = all(0);
    for (std::size_t n = 0; n < size; n += lanes) {
        const Pair other = pair_at(reference, n);
        const Pair product = times_conjugate(pair_at(seen, n), other);
        put_pair(products, n, product);
        sums = plus(sums, product);
        powers = powers + norm_of(other);
    }
    const double share = 1 / static_cast<double>(size);
    return {share * pair_total(sums), share * total(powers)};
}

std::complex<double> neighbour_product(const Rows& values) {
    const std::size_t size = values.size();
    Pair sums = all_pairs(0);
    for (std::size_t n = 0; n + 1 < size; n += lanes) {
        const Pair next{hn::LoadU(d, values[0] + n + 1), hn::LoadU(d, values[1] + n + 1)};
        const Vec counts = hn::IfThenZeroElse(positions(size, n) == all(-1), all(1));
        const Pair product = times_conjugate(next, pair_at(values, n));
        sums = plus(sums, scaled(product, before(size - 1, n, counts)));
    }
    return pair_total(sums);
}

std::array<std::complex<double>, 3> ramp_moments(const Rows& values, double slope) {
    const Vec cycles = cycles_of(slope);
    Pair plain = all_pairs(0), first = plain, second = plain;
    for (std::size_t n = 0, size = values.size(); n < size; n += lanes) {
        const Vec position = positions(size, n);
        const Pair left = times_conjugate(pair_at(values, n), phasor(cycles * position));
        plain = plus(plain, left);
        first = plus(first, scaled(left, position));
        second = plus(second, scaled(left, position * position));
    }
    return {pair_total(plain), pair_total(first), pair_total(second)};
}

void merge(const Rows& early, std::complex<double> turn, Rows& late) {
    const Pair common = all_pairs(turn);
    for (std::size_t n = 0, size = early.size(); n < size; n += lanes) {
        const Pair first = pair_at(early, n), second = pair_at(late, n);
        const Vec amplitude = hn::Sqrt((norm_of(first) + norm_of(second)) * all(0.5));
        put_pair(late, n, in_phase(amplitude, plus(second, times(first, common))));
    }
}

void gains(const Rows& value, float* out) {
    for (std::size_t n = 0, size = value.size(); n < size; n += lanes) {
        put(out + n, norm_of(pair_at(value, n)));
    }
}

void with_phase(const float* amplitude, const Rows& phases, Rows& out) {
    for (std::size_t n = 0, size = phases.size(); n < size; n += lanes) {
        put_pair(out, n, in_phase(get(amplitude + n), pair_at(phases, n)));
    }
}

} // namespace gr::underlay::tracking::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
