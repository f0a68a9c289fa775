// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/symbol_kernels.h"

#include "frame/vector_targets.h"
#include "modem/constellation.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/symbol_kernels.cc"
#include <hwy/foreach_target.h> // must come before the other headers of Highway

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#include <cstring>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::phy::symbol_kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, granule>;
using Vector = hn::Vec<Floats>;

constexpr Floats d;
constexpr int step = static_cast<int>(hn::MaxLanes(d));
constexpr float least_gain = 1e-20F; // keeps divisions finite in silence
/// Keeps the ratios finite where the channel is estimated as 0.
constexpr float largest_margin = 1e6F;

struct Complex {
    Vector real, imag;
};

HWY_INLINE Complex load(const float* planes, int width) {
    return {hn::LoadU(d, planes), hn::LoadU(d, planes + width)};
}

HWY_INLINE void store(Complex value, float* planes, int width) {
    hn::StoreU(value.real, d, planes);
    hn::StoreU(value.imag, d, planes + width);
}

HWY_INLINE Complex times(Complex a, Complex b) {
    return {hn::NegMulAdd(a.imag, b.imag, a.real * b.real),
            hn::MulAdd(a.imag, b.real, a.real * b.imag)};
}

HWY_INLINE Complex times_conjugate(Complex a, Complex b) {
    return {hn::MulAdd(a.imag, b.imag, a.real * b.real),
            hn::NegMulAdd(a.real, b.imag, a.imag * b.real)};
}

HWY_INLINE Vector power_of(Complex a) {
    return hn::MulAdd(a.imag, a.imag, a.real * a.real);
}

HWY_INLINE float mean_of(Vector sums, int count) {
    return hn::GetLane(hn::SumOfLanes(d, sums)) / static_cast<float>(count);
}

/// Finds the nearest points of a constellation.
class Slicer {
public:
    HWY_INLINE explicit Slicer(int bits)
        : d_distance(2 * half_distance(bits)), d_imag_distance(bits == 1 ? 0 : d_distance),
          d_edge((static_cast<float>(1 << ((bits + 1) / 2)) - 1) / 2) {}

    HWY_INLINE Complex nearest(Complex symbol) const {
        return {level(symbol.real) * hn::Set(d, d_distance),
                level(symbol.imag) * hn::Set(d, d_imag_distance)};
    }

private:
    HWY_INLINE Vector level(Vector axis) const {
        const Vector middle = hn::Floor(axis * hn::Set(d, 1 / d_distance)) + hn::Set(d, 0.5F);
        return hn::Clamp(middle, hn::Set(d, -d_edge), hn::Set(d, d_edge));
    }

    float d_distance, d_imag_distance, d_edge;
};

void make_turn(const float* phases, int width, float* turn) {
    for (int t = 0; t < width; t += step) {
        const Vector phase = hn::LoadU(d, phases + t);
        store({hn::Cos(d, phase), hn::Neg(hn::Sin(d, phase))}, turn + t, width);
    }
}

float divide(const gr_complex* received, const std::int32_t* places, const float* turn,
             const Channel& channel, const Symbols& symbols) {
    const auto [bits, count, width, planes] = symbols;
    // A plain loop, since vector gathers are slower on many processors.
    HWY_ALIGN float values[2 * most_width];
    for (int t = 0; t < width; ++t) {
        std::memcpy(values + 2 * t, received + places[t], sizeof(gr_complex));
    }
    Vector gains = hn::Zero(d);
    for (int t = 0; t < width; t += step) {
        Complex response{hn::Zero(d), hn::Zero(d)};
        for (int order = 0; order < channel.orders; ++order) {
            const Vector polynomial = hn::LoadU(d, channel.polynomials + order * width + t);
            const gr_complex term = channel.terms[order];
            response = {hn::MulAdd(hn::Set(d, term.real()), polynomial, response.real),
                        hn::MulAdd(hn::Set(d, term.imag()), polynomial, response.imag)};
        }
        const Vector gain = power_of(response) + hn::Set(d, least_gain);
        const Vector inverse = hn::Set(d, 1.0F) / gain;
        Complex value;
        hn::LoadInterleaved2(d, values + 2 * t, value.real, value.imag);
        store(times_conjugate(times(value, load(turn + t, width)),
                              {response.real * inverse, response.imag * inverse}),
              planes + t, width);
        hn::StoreU(gain, d, planes + 2 * width + t);
        gains = gains + gain;
    }
    return mean_of(gains, count);
}

void apply_turn(const float* turn, const Symbols& symbols) {
    const auto [bits, count, width, planes] = symbols;
    for (int t = 0; t < width; t += step) {
        store(times(load(planes + t, width), load(turn + t, width)), planes + t, width);
    }
}

float decision_error(const Symbols& symbols) {
    const auto [bits, count, width, planes] = symbols;
    const Slicer slicer(bits);
    Vector errors = hn::Zero(d);
    for (int t = 0; t < width; t += step) {
        const Complex symbol = load(planes + t, width), point = slicer.nearest(symbol);
        errors = hn::MulAdd(power_of({symbol.real - point.real, symbol.imag - point.imag}),
                            hn::LoadU(d, planes + 2 * width + t), errors);
    }
    return mean_of(errors, count);
}

void correlate_decisions(const Symbols& symbols, float weight, float* sums) {
    const auto [bits, count, width, planes] = symbols;
    const Slicer slicer(bits);
    for (int t = 0; t < width; t += step) {
        const Complex symbol = load(planes + t, width), sum = load(sums + t, width);
        const Complex product = times_conjugate(symbol, slicer.nearest(symbol));
        const Vector factor = hn::LoadU(d, planes + 2 * width + t) * hn::Set(d, weight);
        store({hn::MulAdd(product.real, factor, sum.real),
               hn::MulAdd(product.imag, factor, sum.imag)},
              sums + t, width);
    }
}

// The margin is the distance to the bit's nearest boundary, in half distances. The ratio grows with
// it, and more steeply beyond each further pair of points.
template <int Bits>
HWY_INLINE void soften_axes(Vector margin, Vector weight, float* llrs) {
    margin = hn::Clamp(margin, hn::Set(d, -largest_margin), hn::Set(d, largest_margin));
    Vector ratios[Bits];
    for (int b = 0; b + 1 < Bits; ++b) {
        const Vector half = hn::Set(d, static_cast<float>(1 << (Bits - 1 - b)));
        const Vector one = hn::Set(d, 1.0F), magnitude = hn::Abs(margin);
        const Vector passed = hn::Floor(hn::Min(magnitude * hn::Set(d, 0.5F), half - one));
        ratios[b] = weight * (passed + one) * (margin - hn::CopySignToAbs(passed, margin));
        margin = half - magnitude;
    }
    ratios[Bits - 1] = weight * margin;
    if constexpr (Bits == 1) {
        hn::StoreU(ratios[0], d, llrs);
    } else if constexpr (Bits == 2) {
        hn::StoreInterleaved2(ratios[0], ratios[1], d, llrs);
    } else if constexpr (Bits == 3) {
        hn::StoreInterleaved3(ratios[0], ratios[1], ratios[2], d, llrs);
    } else {
        hn::StoreInterleaved4(ratios[0], ratios[1], ratios[2], ratios[3], d, llrs);
    }
}

template <int Bits>
HWY_INLINE void soften_with(const Symbols& symbols, float noise, float* llrs) {
    const auto [bits, count, width, planes] = symbols;
    const float unit = half_distance(Bits);
    const Vector per_unit = hn::Set(d, 1 / unit), per_gain = hn::Set(d, -4 * unit * unit / noise);
    for (int t = 0; t < count; t += step, llrs += Bits * step) {
        const Complex symbol = load(planes + t, width);
        const Vector weight = hn::LoadU(d, planes + 2 * width + t) * per_gain;
        if constexpr (Bits == 1) {
            soften_axes<1>(symbol.real * per_unit, weight, llrs);
        } else {
            HWY_ALIGN float margins[2 * step], weights[2 * step]; // I and Q in turn
            hn::StoreInterleaved2(symbol.real * per_unit, symbol.imag * per_unit, d, margins);
            hn::StoreInterleaved2(weight, weight, d, weights);
            for (int i = 0; i < 2 * step; i += step) {
                soften_axes<Bits / 2>(hn::Load(d, margins + i), hn::Load(d, weights + i),
                                      llrs + i * Bits / 2);
            }
        }
    }
}

void soften(const Symbols& symbols, float noise, float* llrs) {
    switch (symbols.bits) {
    case 1:
        return soften_with<1>(symbols, noise, llrs);
    case 2:
        return soften_with<2>(symbols, noise, llrs);
    case 4:
        return soften_with<4>(symbols, noise, llrs);
    case 6:
        return soften_with<6>(symbols, noise, llrs);
    default:
        return soften_with<8>(symbols, noise, llrs);
    }
}

} // namespace gr::underlay::phy::symbol_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::underlay::phy::symbol_kernels {

HWY_EXPORT(make_turn);
HWY_EXPORT(divide);
HWY_EXPORT(apply_turn);
HWY_EXPORT(decision_error);
HWY_EXPORT(correlate_decisions);
HWY_EXPORT(soften);

void make_turn(const float* phases, int width, float* turn) {
    HWY_DYNAMIC_DISPATCH(make_turn)(phases, width, turn);
}

float divide(const gr_complex* received, const std::int32_t* places, const float* turn,
             const Channel& channel, const Symbols& symbols) {
    return HWY_DYNAMIC_DISPATCH(divide)(received, places, turn, channel, symbols);
}

void apply_turn(const float* turn, const Symbols& symbols) {
    HWY_DYNAMIC_DISPATCH(apply_turn)(turn, symbols);
}

float decision_error(const Symbols& symbols) {
    return HWY_DYNAMIC_DISPATCH(decision_error)(symbols);
}

void correlate_decisions(const Symbols& symbols, float weight, float* sums) {
    HWY_DYNAMIC_DISPATCH(correlate_decisions)(symbols, weight, sums);
}

void soften(const Symbols& symbols, float noise, float* llrs) {
    HWY_DYNAMIC_DISPATCH(soften)(symbols, noise, llrs);
}

} // namespace gr::underlay::phy::symbol_kernels
#endif
