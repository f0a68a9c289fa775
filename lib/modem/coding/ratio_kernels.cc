// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/ratio_kernels.h"

#include "frame/vector_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/coding/ratio_kernels.cc"
#include <hwy/foreach_target.h> // must come before the other headers of Highway

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::phy::ratio_kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::ScalableTag<float>;
using Single = hn::CappedTag<float, 1>;

template <typename D>
HWY_INLINE void combine_vector(D d, const float* llrs, const std::int32_t* positions, float largest,
                               float* sums) {
    const auto added = hn::GatherIndex(d, llrs, hn::LoadU(hn::RebindToSigned<D>(), positions));
    const auto sum = hn::LoadU(d, sums) + added;
    hn::StoreU(hn::Clamp(sum, hn::Set(d, -largest), hn::Set(d, largest)), d, sums);
}

void combine(const float* llrs, const std::int32_t* positions, int count, float largest,
             float* sums) {
    const int step = static_cast<int>(hn::Lanes(Floats()));
    int i = 0;
    for (; i + step <= count; i += step) {
        combine_vector(Floats(), llrs, positions + i, largest, sums + i);
    }
    for (; i < count; ++i) {
        combine_vector(Single(), llrs, positions + i, largest, sums + i);
    }
}

/// It is within 0.007 of 1 - 1 / (a cubic in L^2), fitted at L = 1, 2, 4 and 6.
template <typename D>
HWY_INLINE hn::Vec<D> information_of(D d, const float* llrs) {
    const auto one = hn::Set(d, 1.0F), square = hn::LoadU(d, llrs) * hn::LoadU(d, llrs);
    const auto inner = hn::MulAdd(square, hn::Set(d, 0.00036F), hn::Set(d, 0.0107F));
    return one - one / hn::MulAdd(square, hn::MulAdd(square, inner, hn::Set(d, 0.18F)), one);
}

float mutual_information(const float* llrs, int count) {
    const Floats d;
    const int step = static_cast<int>(hn::Lanes(d));
    auto sums = hn::Zero(d);
    int i = 0;
    for (; i + step <= count; i += step) {
        sums = sums + information_of(d, llrs + i);
    }
    float sum = hn::GetLane(hn::SumOfLanes(d, sums));
    for (; i < count; ++i) {
        sum += hn::GetLane(information_of(Single(), llrs + i));
    }
    return sum;
}

} // namespace gr::underlay::phy::ratio_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::underlay::phy::ratio_kernels {

HWY_EXPORT(combine);
HWY_EXPORT(mutual_information);

void combine(const float* llrs, const std::int32_t* positions, int count, float largest,
             float* sums) {
    HWY_DYNAMIC_DISPATCH(combine)(llrs, positions, count, largest, sums);
}

float mutual_information(const float* llrs, int count) {
    return HWY_DYNAMIC_DISPATCH(mutual_information)(llrs, count);
}

} // namespace gr::underlay::phy::ratio_kernels
#endif
