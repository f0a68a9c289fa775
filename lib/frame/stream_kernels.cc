// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/stream_kernels.h"

#include "frame/vector_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "frame/stream_kernels.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::phy::stream_kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// The floats of the widest vector.
constexpr int block = 16;
using Floats = hn::CappedTag<float, block>;

HWY_INLINE const float* parts(const Sample* samples) {
    return reinterpret_cast<const float*>(samples);
}

void spin(const Sample* in, int count, std::complex<double> first, double radians, Sample* out) {
    const Floats d;
    const std::complex<double> step = std::polar(1.0, radians);
    HWY_ALIGN float place_re[block], place_im[block];
    std::complex<double> block_step = 1;
    for (int place = 0; place < block; ++place, block_step *= step) {
        place_re[place] = static_cast<float>(block_step.real());
        place_im[place] = static_cast<float>(block_step.imag());
    }
    int t = 0;
    for (; t + block <= count; t += block, first *= block_step) {
        const auto first_re = hn::Set(d, static_cast<float>(first.real()));
        const auto first_im = hn::Set(d, static_cast<float>(first.imag()));
        for (std::size_t place = 0; place < block; place += hn::Lanes(d)) {
            const auto own_re = hn::Load(d, place_re + place);
            const auto own_im = hn::Load(d, place_im + place);
            const auto by_re = hn::NegMulAdd(own_im, first_im, own_re * first_re);
            const auto by_im = hn::MulAdd(own_im, first_re, own_re * first_im);
            hn::Vec<Floats> re, im;
            hn::LoadInterleaved2(d, parts(in + t + place), re, im);
            hn::StoreInterleaved2(hn::NegMulAdd(im, by_im, re * by_re),
                                  hn::MulAdd(im, by_re, re * by_im), d,
                                  reinterpret_cast<float*>(out + t + place));
        }
    }
    for (; t < count; ++t, first *= step) {
        out[t] = in[t] * Sample(first);
    }
}

/// Makes so many vectors of real and imaginary parts, whose sums stay in registers.
template <int vectors>
HWY_INLINE void weigh_vectors(const float* in, const float* taps, int tap_count, float* out) {
    const Floats d;
    const std::size_t lanes = hn::Lanes(d);
    hn::Vec<Floats> sums[vectors];
    for (auto& sum : sums) {
        sum = hn::Zero(d);
    }
    for (int k = 0; k < tap_count; ++k, in += 2) {
        const auto tap = hn::Set(d, taps[k]);
        for (int v = 0; v < vectors; ++v) {
            sums[v] = hn::MulAdd(tap, hn::LoadU(d, in + v * lanes), sums[v]);
        }
    }
    for (int v = 0; v < vectors; ++v) {
        hn::StoreU(sums[v], d, out + v * lanes);
    }
}

void weigh(const Sample* in, int count, const float* taps, int tap_count, Sample* out) {
    constexpr int vectors = 4; // enough sums that a multiplication seldom waits for another
    const auto lanes = static_cast<int>(hn::Lanes(Floats()));
    const float* from = parts(in);
    auto* to = reinterpret_cast<float*>(out);
    int part = 0;
    for (; part + vectors * lanes <= 2 * count; part += vectors * lanes) {
        weigh_vectors<vectors>(from + part, taps, tap_count, to + part);
    }
    for (; part + lanes <= 2 * count; part += lanes) {
        weigh_vectors<1>(from + part, taps, tap_count, to + part);
    }
    for (int t = part / 2; t < count; ++t) {
        Sample sum = 0;
        for (int k = 0; k < tap_count; ++k) {
            sum += taps[k] * in[t + k];
        }
        out[t] = sum;
    }
}

} // namespace gr::underlay::phy::stream_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::underlay::phy::stream_kernels {

HWY_EXPORT(spin);
HWY_EXPORT(weigh);

void spin(const Sample* in, int count, std::complex<double> first, double radians, Sample* out) {
    HWY_DYNAMIC_DISPATCH(spin)(in, count, first, radians, out);
}

void weigh(const Sample* in, int count, const float* taps, int tap_count, Sample* out) {
    HWY_DYNAMIC_DISPATCH(weigh)(in, count, taps, tap_count, out);
}

} // namespace gr::underlay::phy::stream_kernels
#endif
