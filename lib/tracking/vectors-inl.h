// SPDX-License-Identifier: GPL-3.0-or-later
// Shorthand for the kernels' vectors. Highway compiles this once for each target.
#if defined(UNDERLAY_TRACKING_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UNDERLAY_TRACKING_VECTORS_INL_H
#undef UNDERLAY_TRACKING_VECTORS_INL_H
#else
#define UNDERLAY_TRACKING_VECTORS_INL_H
#endif

#include "tracking/kernels.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::tracking::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, Rows::padding>;
using Vec = hn::Vec<Tag>;
constexpr Tag d;
constexpr std::size_t lanes = hn::MaxLanes(d);

HWY_INLINE Vec get(const float* from) {
    return hn::Load(d, from);
}
HWY_INLINE void put(float* to, Vec vector) {
    hn::Store(vector, d, to);
}
HWY_INLINE Vec all(double number) {
    return hn::Set(d, static_cast<float>(number));
}
HWY_INLINE double total(Vec vector) {
    return hn::GetLane(hn::SumOfLanes(d, vector));
}
/// The vector that starts at subcarrier n, with zeros from subcarrier `end` on.
HWY_INLINE Vec before(std::size_t end, std::size_t n, Vec vector) {
    return hn::IfThenElseZero(hn::FirstN(d, end - n), vector);
}

} // namespace gr::underlay::tracking::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
