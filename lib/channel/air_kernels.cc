// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/air_kernels.h"

#include "frame/vector_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel/air_kernels.cc"
#include <hwy/foreach_target.h> // must come before the other headers of Highway

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#include <array>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::phy::air_kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, granule>;
using Words = hn::RebindToUnsigned<Floats>;
using Integers = hn::RebindToSigned<Floats>;

int rounded_up(int count) {
    return (count + granule - 1) / granule * granule;
}

/// Filters so many vectors of samples, whose sums stay in registers.
template <int vectors>
HWY_INLINE void filter_vectors(Planes out, Planes in, const gr_complex* taps, const int* delays,
                               int tap_count) {
    const Floats d;
    const std::size_t lanes = hn::Lanes(d);
    hn::Vec<Floats> real_sums[vectors];
    hn::Vec<Floats> imaginary_sums[vectors];
    for (int v = 0; v < vectors; ++v) {
        real_sums[v] = hn::LoadU(d, out.real + v * lanes);
        imaginary_sums[v] = hn::LoadU(d, out.imaginary + v * lanes);
    }
    for (int i = 0; i < tap_count; ++i) {
        const Planes delayed = in + -delays[i];
        const auto tap_real = hn::Set(d, taps[i].real());
        const auto tap_imaginary = hn::Set(d, taps[i].imag());
        for (int v = 0; v < vectors; ++v) {
            const auto real = hn::LoadU(d, delayed.real + v * lanes);
            const auto imaginary = hn::LoadU(d, delayed.imaginary + v * lanes);
            real_sums[v] =
                hn::NegMulAdd(tap_imaginary, imaginary, hn::MulAdd(tap_real, real, real_sums[v]));
            imaginary_sums[v] =
                hn::MulAdd(tap_imaginary, real, hn::MulAdd(tap_real, imaginary, imaginary_sums[v]));
        }
    }
    for (int v = 0; v < vectors; ++v) {
        hn::StoreU(real_sums[v], d, out.real + v * lanes);
        hn::StoreU(imaginary_sums[v], d, out.imaginary + v * lanes);
    }
}

void filter(Planes out, Planes in, int count, const gr_complex* taps, const int* delays,
            int tap_count) {
    // Enough sums that no multiplication waits for another. With their operands they fill the 16
    // registers of AVX2.
    constexpr int vectors = 5;
    const auto lanes = static_cast<int>(hn::Lanes(Floats()));
    int t = 0;
    for (; t + vectors * lanes <= rounded_up(count); t += vectors * lanes) {
        filter_vectors<vectors>(out + t, in + t, taps, delays, tap_count);
    }
    for (; t < rounded_up(count); t += lanes) {
        filter_vectors<1>(out + t, in + t, taps, delays, tap_count);
    }
}

void products(gr_complex* out, const gr_complex* in, int size, int blocks, Blend blend) {
#if HWY_TARGET == HWY_SCALAR // one lane cannot hold a complex number
    for (int i = 0; i < size * blocks; ++i) {
        out[i] += in[i] * (blend.weight_before * blend.before[i % size] +
                           blend.weight_after * blend.after[i % size]);
    }
#else
    const Floats d;
    const auto load = [d](const gr_complex* from)
                          HWY_ATTR { return hn::LoadU(d, reinterpret_cast<const float*>(from)); };
    for (int bin = 0; bin < size; bin += static_cast<int>(hn::Lanes(d)) / 2) {
        const auto response =
            hn::MulAdd(hn::Set(d, blend.weight_before), load(blend.before + bin),
                       hn::Mul(hn::Set(d, blend.weight_after), load(blend.after + bin)));
        const auto real = hn::DupEven(response);
        const auto imaginary = hn::OddEven(response, hn::Neg(hn::DupOdd(response)));
        for (int i = bin; i < size * blocks; i += size) {
            const auto value = load(in + i);
            hn::StoreU(hn::MulAdd(imaginary, hn::Reverse2(d, value),
                                  hn::MulAdd(real, value, load(out + i))),
                       d, reinterpret_cast<float*>(out + i));
        }
    }
#endif
}

/// Uniform in (0, 1], from MurmurHash3's finaliser of a counter: the same at any vector width.
hn::Vec<Floats> uniform(hn::Vec<Words> counter) {
    const Words d;
    auto word = hn::Mul(counter, hn::Set(d, 0x9E3779B9U));
    word = hn::Mul(hn::Xor(word, hn::ShiftRight<16>(word)), hn::Set(d, 0x85EBCA6BU));
    word = hn::Mul(hn::Xor(word, hn::ShiftRight<13>(word)), hn::Set(d, 0xC2B2AE35U));
    word = hn::Xor(word, hn::ShiftRight<16>(word));
    const auto odd = hn::Or(hn::ShiftRight<1>(word), hn::Set(d, 1U));
    return hn::Mul(hn::ConvertTo(Floats(), hn::BitCast(Integers(), odd)),
                   hn::Set(Floats(), 0x1p-31F));
}

/// Taylor's series of sin(x) / x if \p order is 1, or of cos(x) if it is 0, for |x| <= pi / 2.
template <int order>
hn::Vec<Floats> series(hn::Vec<Floats> square) {
    const Floats d;
    constexpr std::array<float, 12> factorials{1,   1,    2,     6,      24,      120,
                                               720, 5040, 40320, 362880, 3628800, 39916800};
    auto sum = hn::Set(d, 1 / factorials[10 + order]);
    for (int power = 8 + order; power >= 0; power -= 2) {
        sum = hn::NegMulAdd(square, sum, hn::Set(d, 1 / factorials[power]));
    }
    return sum;
}

// The Box-Muller transform: sqrt(-log u) exp(2 pi i v) for uniform u and v. The sine and cosine are
// taken of half the angle, which lies within pi / 2, and doubled. The standard library's are not
// vectorised, and alone took four times as long as this whole kernel.
void noise(Planes out, int count, float amplitude, std::uint64_t key) {
    const Floats d;
    const auto radius_key = static_cast<std::uint32_t>(key);
    const auto angle_key = static_cast<std::uint32_t>(key >> 32U);
    const auto lanes = hn::Iota(Words(), 0);
    const auto from = [&](std::uint32_t first)
                          HWY_ATTR { return hn::Add(lanes, hn::Set(Words(), first)); };
    for (int t = 0; t < rounded_up(count); t += static_cast<int>(hn::Lanes(d))) {
        const auto power = hn::Abs(hn::Log(d, uniform(from(radius_key + t))));
        const auto radius = hn::Mul(hn::Sqrt(power), hn::Set(d, amplitude));
        const auto half = hn::Mul(hn::Sub(uniform(from(angle_key + t)), hn::Set(d, 0.5F)),
                                  hn::Set(d, 3.1415927F));
        const auto sine = hn::Mul(half, series<1>(hn::Mul(half, half)));
        const auto cosine = series<0>(hn::Mul(half, half));
        const auto twice = hn::Mul(hn::Add(radius, radius), sine);
        hn::StoreU(hn::NegMulAdd(twice, sine, radius), d, out.real + t);
        hn::StoreU(hn::Mul(twice, cosine), d, out.imaginary + t);
    }
}

} // namespace gr::underlay::phy::air_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::underlay::phy::air_kernels {

HWY_EXPORT(filter);
HWY_EXPORT(products);
HWY_EXPORT(noise);

void add_filtered(Planes out, Planes in, int count, const gr_complex* taps, const int* delays,
                  int tap_count) {
    HWY_DYNAMIC_DISPATCH(filter)(out, in, count, taps, delays, tap_count);
}

void add_products(gr_complex* out, const gr_complex* in, int size, int blocks, Blend response) {
    HWY_DYNAMIC_DISPATCH(products)(out, in, size, blocks, response);
}

void write_noise(Planes out, int count, float amplitude, std::uint64_t key) {
    HWY_DYNAMIC_DISPATCH(noise)(out, count, amplitude, key);
}

} // namespace gr::underlay::phy::air_kernels
#endif
