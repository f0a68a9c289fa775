// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/ldpc/min_sum.h"

#include "frame/vector_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/coding/ldpc/min_sum.cc"
#include <hwy/foreach_target.h> // must come before the other headers of Highway

#include <hwy/highway.h>

#include <algorithm>
#include <array>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::ldpc::min_sum::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Values = hn::CappedTag<std::int8_t, lanes>;
/// For the last checks of a row, if they fill no more than this. Some processors take half the
/// time.
using HalfValues = hn::CappedTag<std::int8_t, lanes / 2>;
using Table = std::array<std::uint8_t, 16>;

constexpr int most_edges = 19; // in a row of either base graph
constexpr int most_checks = 384;

// The doubt of a ratio x is -log(tanh(x / 2)), here in steps of 1 / 64. A check adds its bits'
// doubts, and the same function turns their sum back into a ratio (Gallager, 1962).

/// The doubt of 2 i - 1 or 2 i steps.
alignas(16) constexpr Table doubts{236, 122, 70, 44, 29, 19, 13, 9, 6, 4, 3, 2, 1, 1, 1, 0};
/// The ratio for a doubt s is the sum of these at s, s / 4 and s / 16. It is steepest near 0.
alignas(16) constexpr Table fine_ratios{69, 13, 10, 8, 6, 5, 4, 4, 3, 2, 2, 1, 1, 0, 0, 0};
alignas(16) constexpr Table middle_ratios{7, 7, 7, 7, 6, 5, 4, 3, 3, 2, 2, 1, 1, 1, 0, 0};
alignas(16) constexpr Table coarse_ratios{4, 4, 4, 4, 3, 3, 2, 2, 1, 1, 1, 1, 0, 0, 0, 0};
/// log(1 + exp(-x)), in quarter steps.
alignas(16) constexpr Table corrections{14, 12, 10, 9, 7, 6, 5, 4, 4, 3, 3, 2, 2, 1, 1, 0};

/// The last entry also serves all larger indices.
template <typename Magnitude>
HWY_INLINE Magnitude look_up(const Table& table, Magnitude index) {
    const hn::DFromV<Magnitude> u;
    index = hn::Min(index, hn::Set(u, 15));
#if HWY_TARGET == HWY_SCALAR
    return hn::Set(u, table[hn::GetLane(index)]);
#else
    return hn::TableLookupBytes(hn::LoadDup128(u, table.data()), index);
#endif
}

template <typename Magnitude>
HWY_INLINE Magnitude ratio_of(Magnitude doubt) {
    return look_up(fine_ratios, doubt) + look_up(middle_ratios, hn::ShiftRight<2>(doubt)) +
           look_up(coarse_ratios, hn::ShiftRight<4>(doubt));
}

/// What a check knows of a bit from two others, in magnitudes:
/// min(a, b) - log(1 + exp(-|a - b|)) + log(1 + exp(-(a + b))).
template <typename Magnitude>
HWY_INLINE Magnitude box_plus(Magnitude a, Magnitude b) {
    const hn::DFromV<Magnitude> u;
    const Magnitude low = hn::Min(a, b), high = hn::Max(a, b);
    const Magnitude excess = look_up(corrections, high - low) - look_up(corrections, high + low);
    return hn::SaturatedSub(low, hn::ShiftRight<2>(excess + hn::Set(u, 2)));
}

template <typename Value>
HWY_INLINE Value negated_if(Value sign, Value value) {
    const Value zero = hn::Zero(hn::DFromV<Value>());
    return hn::IfThenElse(sign < zero, zero - value, value);
}

/// Modulo \p size, for a \p place below twice that.
HWY_INLINE unsigned wrapped(unsigned place, unsigned size) {
    return HWY_MIN(place, place - size);
}

/// The columns of a row, as its checks meet them.
class RowView {
public:
    HWY_INLINE RowView(const Block& block, const Row& row)
        : edges(static_cast<int>(row.size())), d_size(block.size) {
        for (int edge = 0; edge < edges; ++edge) {
            const auto [column, shift] = row[edge];
            const int offset = shift - block.rotations[column];
            columns[edge] = block.posteriors + column * block.stride;
            d_offsets[edge] = wrapped(offset + d_size, d_size);
        }
    }

    /// The posteriors that the checks from \p k on have at \p edge.
    template <typename D>
    HWY_INLINE hn::Vec<D> load(D d, int edge, int k) const {
        return hn::LoadU(d, columns[edge] + wrapped(d_offsets[edge] + k, d_size));
    }

    /// How many of the checks from \p k on have a negative sign.
    template <typename D>
    HWY_INLINE int count_negative(D d, hn::Vec<D> signs, int k) const {
        const auto in_use = hn::FirstN(d, HWY_MIN(d_size - k, static_cast<int>(hn::Lanes(d))));
        return static_cast<int>(hn::CountTrue(d, hn::And(signs < hn::Zero(d), in_use)));
    }

    const int edges;
    std::int8_t* columns[most_edges];

private:
    const int d_size;
    unsigned d_offsets[most_edges];
};

/// What the checks of a row tell their bits, apart from each bit's own sign.
struct Verdicts {
    // The magnitudes of the two least reliable inputs.
    alignas(lanes) std::uint8_t least[most_checks];
    alignas(lanes) std::uint8_t second[most_checks];
    alignas(lanes) std::int8_t for_least[most_checks];
    alignas(lanes) std::int8_t for_second[most_checks];
    alignas(lanes) std::int8_t for_others[most_checks];
};

// For the checks from k on, replaces the messages by the inputs. The two least reliable inputs
// matter most, so they are combined at full resolution. The others count by the sum of their
// doubts.
template <bool IsFirst, typename D>
HWY_INLINE int weigh_inputs(D d, const RowView& row, int k, std::int8_t* messages,
                            Verdicts& verdicts) {
    const hn::RebindToUnsigned<D> u;
    auto least = hn::Set(u, largest), second = least, doubt = hn::Zero(u);
    auto signs = hn::Zero(d);
    for (int edge = 0; edge < row.edges; ++edge, messages += hn::Lanes(d)) {
        auto input = row.load(d, edge, k);
        if constexpr (!IsFirst) {
            input = hn::SaturatedSub(input, hn::Load(d, messages));
        }
        hn::Store(input, d, messages);
        signs = hn::Xor(signs, input);
        const auto magnitude = hn::BitCast(u, hn::Abs(input)), larger = hn::Max(least, magnitude);
        const auto other = hn::AverageRound(hn::Max(second, larger), hn::Zero(u));
        doubt = hn::SaturatedAdd(doubt, look_up(doubts, other));
        second = hn::Min(second, larger);
        least = hn::Min(least, magnitude);
    }
    const auto others = ratio_of(doubt), for_least = box_plus(second, others);
    const auto for_second = box_plus(least, others);
    const auto for_others = box_plus(least, for_least);
    hn::Store(least, u, verdicts.least + k);
    hn::Store(second, u, verdicts.second + k);
    hn::Store(negated_if(signs, hn::BitCast(d, for_least)), d, verdicts.for_least + k);
    hn::Store(negated_if(signs, hn::BitCast(d, for_second)), d, verdicts.for_second + k);
    hn::Store(negated_if(signs, hn::BitCast(d, for_others)), d, verdicts.for_others + k);
    return row.count_negative(d, signs, k);
}

// Writes the columns in the order of the row's checks. A message is kept as far as the posterior
// had room for it, so that the next iteration takes back no more than was added.
template <typename D>
HWY_INLINE void tell_bits(D d, const RowView& row, int k, const Verdicts& verdicts,
                          std::int8_t* messages) {
    const hn::RebindToUnsigned<D> u;
    const auto least = hn::BitCast(d, hn::Load(u, verdicts.least + k));
    const auto second = hn::BitCast(d, hn::Load(u, verdicts.second + k));
    const auto for_least = hn::Load(d, verdicts.for_least + k);
    const auto for_second = hn::Load(d, verdicts.for_second + k);
    const auto for_others = hn::Load(d, verdicts.for_others + k);
    for (int edge = 0; edge < row.edges; ++edge, messages += hn::Lanes(d)) {
        const auto input = hn::Load(d, messages), magnitude = hn::Abs(input);
        const auto verdict =
            hn::IfThenElse(magnitude == least, for_least,
                           hn::IfThenElse(magnitude == second, for_second, for_others));
        // A saturated input takes no message. It could never be given a contrary one back, so the
        // bit would lose that much in every iteration. Magnitudes from 127 on wrap round here.
        const auto is_saturated = magnitude + hn::Set(d, 1) < hn::Zero(d);
        const auto posterior =
            hn::SaturatedAdd(input, hn::IfThenZeroElse(is_saturated, negated_if(input, verdict)));
        hn::Store(posterior - input, d, messages);
        hn::Store(posterior, d, row.columns[edge] + k);
    }
}

template <bool IsFirst>
HWY_INLINE int update_row(const RowView& row, int size, std::int8_t* messages) {
    const Values d;
    const int step = static_cast<int>(hn::Lanes(d));
    const int whole = size - (step == lanes ? lanes / 2 : 0);
    Verdicts verdicts;
    int unsatisfied = 0, k = 0;
    for (; k < whole; k += step) {
        unsatisfied += weigh_inputs<IsFirst>(d, row, k, messages + k * row.edges, verdicts);
    }
    if (step == lanes && k < size) {
        unsatisfied +=
            weigh_inputs<IsFirst>(HalfValues(), row, k, messages + k * row.edges, verdicts);
    }
    for (k = 0; k < whole; k += step) {
        tell_bits(d, row, k, verdicts, messages + k * row.edges);
    }
    if (step == lanes && k < size) {
        tell_bits(HalfValues(), row, k, verdicts, messages + k * row.edges);
    }
    for (int edge = 0; edge < row.edges; ++edge) {
        hn::StoreU(hn::Load(d, row.columns[edge]), d, row.columns[edge] + size);
    }
    return unsatisfied;
}

int update_rows(const Block& block, bool is_first) {
    int unsatisfied = 0;
    std::int8_t* messages = block.messages;
    for (const Row* row : block.rows) {
        const RowView view(block, *row);
        for (const Edge& edge : *row) {
            block.rotations[edge.column] = edge.shift;
        }
        unsatisfied += is_first ? update_row<true>(view, block.size, messages)
                                : update_row<false>(view, block.size, messages);
        messages += view.edges * (block.stride - lanes);
    }
    return unsatisfied;
}

bool check_rows(const Block& block) {
    const Values d;
    for (const Row* row : block.rows) {
        const RowView view(block, *row);
        for (int k = 0; k < block.size; k += static_cast<int>(hn::Lanes(d))) {
            auto signs = hn::Zero(d);
            for (int edge = 0; edge < view.edges; ++edge) {
                signs = hn::Xor(signs, view.load(d, edge, k));
            }
            if (view.count_negative(d, signs, k) > 0) {
                return false;
            }
        }
    }
    return true;
}

template <typename Floats>
HWY_INLINE void round_vector(Floats d, const float* llrs, std::int8_t* values) {
    const hn::Rebind<std::int8_t, Floats> bytes;
    const auto steps = hn::LoadU(d, llrs) * hn::Set(d, steps_per_unit);
    const auto limited = hn::Clamp(steps, hn::Set(d, -largest), hn::Set(d, largest));
    hn::StoreU(hn::DemoteTo(bytes, hn::NearestInt(limited)), bytes, values);
}

// The last vector overlaps the one before.
HWY_INLINE void round_ratios(const float* llrs, int count, std::int8_t* values) {
    const hn::ScalableTag<float> d;
    const int step = static_cast<int>(hn::Lanes(d));
    for (int i = 0; count >= step && i < count; i += step) {
        const int first = HWY_MIN(i, count - step);
        round_vector(d, llrs + first, values + first);
    }
    for (int i = 0; count < step && i < count; ++i) {
        round_vector(hn::CappedTag<float, 1>(), llrs + i, values + i);
    }
}

void load_columns(const Code& code, const float* llrs, int count, int columns, const Block& block) {
    const Values d;
    const int size = block.size;
    for (int index = 0; index < columns; ++index) {
        const int first = index * size;
        const bool is_systematic = index < code.systematic_columns();
        const int unknown = is_systematic ? std::clamp(code.info_bits() - first, 0, size) : size;
        const int received = std::clamp(count - first, 0, unknown);
        std::int8_t* values = block.posteriors + index * block.stride;
        round_ratios(llrs + std::min(first, count), received, values);
        std::fill(values + received, values + unknown, 0);
        std::fill(values + unknown, values + size, largest);
        block.rotations[index] = 0;
    }
    for (int index = 0; index < columns; ++index) {
        std::int8_t* values = block.posteriors + index * block.stride;
        hn::StoreU(hn::Load(d, values), d, values + size);
    }
}

// What a vector writes beyond its column, the next column overwrites.
bool take_signs(const Block& block, int count, std::uint8_t* bits) {
    const Values d;
    const hn::RebindToUnsigned<Values> u;
    const int step = static_cast<int>(hn::Lanes(d)), size = block.size;
    bool is_known = true;
    for (int first = 0, index = 0; first < count; first += size, ++index) {
        const std::int8_t* values = block.posteriors + index * block.stride;
        const int used = HWY_MIN(size, count - first);
        const int start = static_cast<int>(wrapped(size - block.rotations[index], size));
        for (int k = 0; k < used; k += step) {
            const auto value = hn::LoadU(d, values + wrapped(start + k, size));
            const auto in_use = hn::FirstN(d, HWY_MIN(used - k, lanes));
            is_known &= hn::AllFalse(d, hn::And(value == hn::Zero(d), in_use));
            const auto signs = hn::ShiftRight<7>(hn::BitCast(u, value));
            if (const int left = count - first - k; left >= step) {
                hn::StoreU(signs, u, bits + first + k);
            } else {
                HWY_ALIGN std::uint8_t last[lanes];
                hn::Store(signs, u, last);
                std::copy_n(last, left, bits + first + k);
            }
        }
    }
    return is_known;
}

} // namespace gr::underlay::ldpc::min_sum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::underlay::ldpc::min_sum {

HWY_EXPORT(load_columns);
HWY_EXPORT(update_rows);
HWY_EXPORT(check_rows);
HWY_EXPORT(take_signs);

void load(const Code& code, const float* llrs, int count, int columns, const Block& block) {
    HWY_DYNAMIC_DISPATCH(load_columns)(code, llrs, count, columns, block);
}

int iterate(const Block& block, bool is_first) {
    return HWY_DYNAMIC_DISPATCH(update_rows)(block, is_first);
}

bool is_codeword(const Block& block) {
    return HWY_DYNAMIC_DISPATCH(check_rows)(block);
}

bool decide(const Block& block, int count, std::uint8_t* bits) {
    return HWY_DYNAMIC_DISPATCH(take_signs)(block, count, bits);
}

} // namespace gr::underlay::ldpc::min_sum
#endif
