// SPDX-License-Identifier: GPL-3.0-or-later
// Shorthand for the kernels' vectors. Highway compiles this once for each target.
#if defined(UNDERLAY_SOLVER_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UNDERLAY_SOLVER_VECTORS_INL_H
#undef UNDERLAY_SOLVER_VECTORS_INL_H
#else
#define UNDERLAY_SOLVER_VECTORS_INL_H
#endif

#include "solver/kernels.h"

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::solver::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, Tables::max_lanes>;
using Vec = hn::Vec<Tag>;
constexpr Tag d;
constexpr int lanes = static_cast<int>(hn::MaxLanes(d));

/// Covers the error of a few operations and a logarithm in single precision, of 1e-7 each.
constexpr float float_margin = 1 + 2e-6F;
/// Keeps a divisor above 0, and products of its inverse finite.
constexpr float least_divisor = 1e-25F;

HWY_INLINE Vec get(const float* from) {
    return hn::Load(d, from);
}
HWY_INLINE void put(float* to, Vec vector) {
    hn::Store(vector, d, to);
}
HWY_INLINE Vec all(float number) {
    return hn::Set(d, number);
}
HWY_INLINE double total(Vec vector) {
    return hn::GetLane(hn::SumOfLanes(d, vector));
}

} // namespace gr::underlay::solver::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
