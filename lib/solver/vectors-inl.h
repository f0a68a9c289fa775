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

/// log(x) for a finite x >= 1/2, to 2e-7 of itself. Unlike Highway's, it checks for nothing.
HWY_INLINE Vec plain_log(Vec x) {
    // x = 2^exponent m with m within a factor sqrt(2) of 1, and log(m) = 2 artanh((m - 1) / (m +
    // 1)).
    const hn::RebindToSigned<Tag> whole;
    const auto bits = hn::BitCast(whole, x);
    const auto exponent = hn::ShiftRight<23>(bits - hn::BitCast(whole, all(float(M_SQRT1_2))));
    const Vec m = hn::BitCast(d, bits - hn::ShiftLeft<23>(exponent));
    const Vec s = (m - all(1)) / (m + all(1)), square = s * s;
    Vec series = all(2.0F / 9);
    for (const float term : {2.0F / 7, 2.0F / 5, 2.0F / 3, 2.0F})
        series = hn::MulAdd(series, square, all(term));
    return hn::MulAdd(hn::ConvertTo(d, exponent), all(float(M_LN2)), series * s);
}

/// For each row, where the vectors start in which it holds any share. Most users hold few.
class LiveVectors {
public:
    struct Range {
        const int *first, *last;
        const int* begin() const { return first; }
        const int* end() const { return last; }
    };

    explicit LiveVectors(Tables& t)
        : d_room(t.stride / lanes), d_starts(t.live_starts.data()), d_counts(t.live_counts.data()) {
    }

    void add(int row, int n) const { d_starts[row * d_room + d_counts[row]++] = n; }
    Range of(int row) const {
        const int* first = d_starts + row * d_room;
        return {first, first + d_counts[row]};
    }

private:
    std::size_t d_room;
    int *d_starts, *d_counts;
};

} // namespace gr::underlay::solver::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
