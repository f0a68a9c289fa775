// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/ldpc/min_sum.h"

#include "frame/vector_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/coding/ldpc/min_sum.cc"
#include <hwy/foreach_target.h> // must come before the other headers of Highway

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::ldpc::min_sum::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Values = hn::CappedTag<std::int16_t, lanes>;
using Vector = hn::Vec<Values>;

// log(1 + exp(-x)) is within 0.07 of max(0, 5 / 8 - x / 4).
constexpr std::int16_t correction_reach = 5 * steps_per_unit / 2;

/// What a check knows of a bit from two others, in magnitudes:
/// min(a, b) - log(1 + exp(-|a - b|)) + log(1 + exp(-(a + b))).
HWY_INLINE Vector box_plus(Vector a, Vector b) {
    const Vector reach = hn::Set(Values(), correction_reach);
    const Vector low = hn::Min(a, b), high = hn::Max(a, b);
    const Vector excess = hn::Min(high + low, reach) - hn::Min(high - low, reach);
    return low - hn::ShiftRight<2>(excess + hn::Set(Values(), 2));
}

int update(const Column* columns, int edges, int size, std::int16_t* messages) {
    const Values d;
    const int step = static_cast<int>(hn::Lanes(d));
    int unsatisfied = 0;
    HWY_ALIGN std::int16_t extrinsic[most_edges * lanes];
    for (int k = 0; k < size; k += step, messages += edges * step) {
        Vector least = hn::Set(d, largest), rest = least, signs = hn::Zero(d);
        for (int edge = 0; edge < edges; ++edge) {
            const Vector value = hn::LoadU(d, columns[edge].values + columns[edge].offset + k) -
                                 hn::LoadU(d, messages + edge * step);
            hn::Store(value, d, extrinsic + edge * step);
            const Vector magnitude = hn::Abs(value);
            rest = box_plus(rest, hn::Max(least, magnitude));
            least = hn::Min(least, magnitude);
            signs = hn::Xor(signs, value);
        }
        const auto in_use = hn::FirstN(d, HWY_MIN(size - k, lanes));
        unsatisfied += static_cast<int>(hn::CountTrue(d, hn::And(signs < hn::Zero(d), in_use)));
        const Vector usual = box_plus(rest, least);
        for (int edge = 0; edge < edges; ++edge) {
            const Vector value = hn::Load(d, extrinsic + edge * step);
            const Vector magnitude = hn::IfThenElse(hn::Abs(value) == least, rest, usual);
            const Vector sign = hn::BroadcastSignBit(hn::Xor(signs, value));
            const Vector message = hn::Xor(magnitude, sign) - sign;
            hn::StoreU(message, d, messages + edge * step);
            // This overwrites nothing that is still to be read, since later reads lie further on.
            hn::StoreU(value + message, d, columns[edge].values + k);
        }
    }
    for (int edge = 0; edge < edges; ++edge) {
        std::int16_t* values = columns[edge].values;
        for (int k = 0; k < size; k += step) {
            hn::StoreU(hn::LoadU(d, values + k), d, values + size + k);
        }
    }
    return unsatisfied;
}

bool check(const Column* columns, int edges, int size) {
    const Values d;
    for (int k = 0; k < size; k += static_cast<int>(hn::Lanes(d))) {
        Vector signs = hn::Zero(d);
        for (int edge = 0; edge < edges; ++edge) {
            signs = hn::Xor(signs, hn::LoadU(d, columns[edge].values + columns[edge].offset + k));
        }
        const auto in_use = hn::FirstN(d, HWY_MIN(size - k, lanes));
        if (!hn::AllFalse(d, hn::And(signs < hn::Zero(d), in_use))) {
            return false;
        }
    }
    return true;
}

} // namespace gr::underlay::ldpc::min_sum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::underlay::ldpc::min_sum {

HWY_EXPORT(update);
HWY_EXPORT(check);

int update_row(const Column* columns, int edges, int size, std::int16_t* messages) {
    return HWY_DYNAMIC_DISPATCH(update)(columns, edges, size, messages);
}

bool is_satisfied(const Column* columns, int edges, int size) {
    return HWY_DYNAMIC_DISPATCH(check)(columns, edges, size);
}

} // namespace gr::underlay::ldpc::min_sum
#endif
