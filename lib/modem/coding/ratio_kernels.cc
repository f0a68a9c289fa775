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

/// A bit's information is within 0.007 of 1 - 1 / (a cubic in L^2), fitted at L = 1, 2, 4 and 6.
template <typename D>
HWY_INLINE hn::Vec<D> limit_vector(D d, float* llrs, float largest) {
    const auto llr = hn::Clamp(hn::LoadU(d, llrs), hn::Set(d, -largest), hn::Set(d, largest));
    hn::StoreU(llr, d, llrs);
    const auto one = hn::Set(d, 1.0F), square = llr * llr;
    const auto inner = hn::MulAdd(square, hn::Set(d, 0.00036F), hn::Set(d, 0.0107F));
    return one - one / hn::MulAdd(square, hn::MulAdd(square, inner, hn::Set(d, 0.18F)), one);
}

float limit_and_measure(float* llrs, int count, float largest) {
    const hn::ScalableTag<float> d;
    const int step = static_cast<int>(hn::Lanes(d));
    auto sums = hn::Zero(d);
    int i = 0;
    for (; i + step <= count; i += step) {
        sums = sums + limit_vector(d, llrs + i, largest);
    }
    float sum = hn::GetLane(hn::SumOfLanes(d, sums));
    for (; i < count; ++i) {
        sum += hn::GetLane(limit_vector(hn::CappedTag<float, 1>(), llrs + i, largest));
    }
    return sum;
}

} // namespace gr::underlay::phy::ratio_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::underlay::phy::ratio_kernels {

HWY_EXPORT(limit_and_measure);

float limit_and_measure(float* llrs, int count, float largest) {
    return HWY_DYNAMIC_DISPATCH(limit_and_measure)(llrs, count, largest);
}

} // namespace gr::underlay::phy::ratio_kernels
#endif
