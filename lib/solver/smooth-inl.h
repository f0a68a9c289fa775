// SPDX-License-Identifier: GPL-3.0-or-later
// kernels::smooth. Highway compiles this once for each target.
#if defined(UNDERLAY_SOLVER_SMOOTH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UNDERLAY_SOLVER_SMOOTH_INL_H
#undef UNDERLAY_SOLVER_SMOOTH_INL_H
#else
#define UNDERLAY_SOLVER_SMOOTH_INL_H
#endif

#include "solver/vectors-inl.h"

#include <algorithm>
#include <array>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::solver::kernels::HWY_NAMESPACE {

/// Fills in share = (value / best)^q, and returns the sum of the q-norms S. Leaves in the first
/// two scratch rows the factor S / sum(share), and sqrt((q - 1) / S).
double share_out(Tables& t, int sharpness, const LiveVectors& live) {
    const auto q = static_cast<float>(1 << sharpness);
    constexpr float least_value = 1e-20F; // below it a subcarrier is idle; its inverse is finite
    const Vec negligible = all(least_sharing_ratio(sharpness));
    const int users = t.users, stride = t.stride;
    const float* value = t.value;
    float *share = t.share, *work = t.work;
    Tables::State* const states = t.states.data();
    std::fill(t.live_counts.begin(), t.live_counts.end(), 0);
    double sum = 0;
    for (int n = 0; n < stride; n += lanes) {
        const Vec best = get(t.best + n);
        const auto used = best > all(least_value);
        const Vec inverse_best = hn::IfThenElseZero(used, all(1) / best);
        Vec shares = all(0);
        for (int k = 0; k < users; ++k) {
            const std::size_t i = std::size_t(k) * stride + n;
            Tables::State& state = states[i / lanes];
            if (state == Tables::State::blank)
                continue;
            Vec ratio = get(value + i) * inverse_best;
            const auto counts = ratio > negligible;
            ratio = hn::IfThenElseZero(counts, ratio);
            if (hn::AllFalse(d, counts)) {
                put(share + i, ratio);
                put(work + i, ratio);
                state = Tables::State::priced;
                continue;
            }
            live.add(k, n);
            state = Tables::State::sharing;
            for (int squaring = 0; squaring < sharpness; ++squaring)
                ratio = ratio * ratio;
            put(share + i, ratio);
            shares = shares + ratio;
        }
        for (int j = 0; j < t.limits; ++j)
            live.add(users + j, n);
        shares = hn::Max(shares, all(0.5F)); // about 1 or more already, unless idle
        const Vec norm = best * hn::Exp(d, plain_log(shares) * all(1 / q));
        put(t.scratch + n, hn::IfThenElseZero(used, norm / shares));
        put(t.scratch + stride + n, hn::IfThenElseZero(used, hn::Sqrt(all(q - 1) / norm)));
        sum += total(hn::IfThenElseZero(used, norm));
    }
    return sum;
}

/// Adds one user's terms of the derivatives, except for the products between entries, whose
/// factors it leaves in `work`.
template <bool Curved>
void differentiate_user(const Tables& t, int k, float q, LiveVectors::Range live,
                        Expansion& result) {
    const int stride = t.stride;
    const std::size_t row = t.at(k);
    const float *normaliser = t.scratch, *root = t.scratch + stride;
    float *held = t.scratch + t.at(2), *own_terms = t.scratch + t.at(3),
          *share_terms = t.scratch + t.at(4);
    const float *budget = t.budget + row, *fraction = t.fraction + row;
    const float *value = t.value + row, *share = t.share + row;
    float* work = t.work + row;

    // The margin keeps the Hessian positive where rounding spoils the cancellation.
    // The Hessian has two parts: `own_term`, as an entry's power follows its cost, and
    // `share_term`, as the subcarrier's shares move between users.
    const Vec sharp = all((q - 1) * float_margin);
    Vec used = all(0), own = all(0);
    for (const int n : live) {
        const Vec inverse_value = all(1) / hn::Max(get(value + n), all(least_divisor));
        const Vec weight = get(share + n) * get(normaliser + n) * inverse_value;
        const Vec x = get(fraction + n), unit = get(budget + n), energy = weight * x;
        const Vec own_term = weight * get(work + n),
                  share_term = sharp * energy * x * inverse_value;
        put(held + n, energy);
        put(own_terms + n, Curved ? own_term : own_term + share_term);
        if (Curved)
            put(share_terms + n, share_term);
        put(work + n, energy * unit * get(root + n));
        used = hn::MulAdd(energy, unit, used);
        own = hn::MulAdd((own_term + share_term) * unit, unit, own);
    }
    result.gradient[k] -= total(used);
    result.hessian(k, k) += total(own);

    // A constraint's use per unit of x, on average and at the margin.
    const auto rates = [&](int j, int n, Vec& mean, Vec& marginal) HWY_ATTR {
        mean = marginal = get(t.linear + j * t.size + row + n);
        if (Curved) {
            const Vec quadratic_use = get(t.quadratic + j * t.size + row + n) * get(fraction + n);
            mean = mean + quadratic_use;
            marginal = mean + quadratic_use;
        }
    };
    for (int j = 0; j < t.limits; ++j) {
        float* factor = t.work + t.at(t.users + j);
        for (int i = 0; i <= j; ++i) {
            Vec spent = all(0), cross = all(0), pair = all(0), mean, marginal, other,
                other_marginal;
            for (const int n : live) {
                rates(j, n, mean, marginal);
                rates(i, n, other, other_marginal);
                const Vec own_term = get(own_terms + n) * marginal;
                const Vec share_term = Curved ? get(share_terms + n) * mean : all(0);
                pair = hn::MulAdd(own_term, other_marginal,
                                  Curved ? hn::MulAdd(share_term, other, pair) : pair);
                if (i < j)
                    continue;
                const Vec use = get(held + n) * mean;
                spent = spent + use;
                cross = hn::MulAdd(own_term + share_term, get(budget + n), cross);
                put(factor + n, hn::MulAdd(use, get(root + n), get(factor + n)));
            }
            result.hessian(t.users + j, t.users + i) += total(pair);
            if (i == j) {
                result.gradient[t.users + j] -= total(spent);
                result.hessian(t.users + j, k) += total(cross);
            }
        }
    }
}

/// The sum of each vector's lanes. Transposing them takes half the steps of four separate sums.
HWY_INLINE std::array<float, 4> totals(Vec a, Vec b, Vec c, Vec e) {
#if HWY_TARGET == HWY_SCALAR
    return {hn::GetLane(a), hn::GetLane(b), hn::GetLane(c), hn::GetLane(e)};
#else
    const auto fold = [](Vec x, Vec y) HWY_ATTR {
        return hn::InterleaveLower(d, x, y) + hn::InterleaveUpper(d, x, y);
    };
    alignas(64) std::array<float, lanes> blocks; // of the four sums, in order
    put(blocks.data(), fold(fold(a, c), fold(b, e)));
    const hn::CappedTag<float, 4> four;
    auto sums = hn::Load(four, blocks.data());
    for (int i = 4; i < lanes; i += 4)
        sums = sums + hn::Load(four, blocks.data() + i);
    std::array<float, 4> result;
    hn::StoreU(sums, four, result.data());
    return result;
#endif
}

/// Subtracts work * work^T from the lower triangle, four columns at a time.
void subtract_gram(const Tables& t, const LiveVectors& live, Eigen::MatrixXd& hessian) {
    const int rows = t.users + t.limits;
    const std::size_t stride = t.stride;
    for (int j = 0; j < rows; j += 4) {
        const float* columns = t.work + t.at(j);
        for (int i = j; i < rows; ++i) {
            const float* row = t.work + t.at(i);
            Vec a = all(0), b = a, c = a, e = a;
            for (const int n : live.of(i)) {
                const Vec factor = get(row + n);
                a = hn::MulAdd(factor, get(columns + n), a);
                b = hn::MulAdd(factor, get(columns + stride + n), b);
                c = hn::MulAdd(factor, get(columns + 2 * stride + n), c);
                e = hn::MulAdd(factor, get(columns + 3 * stride + n), e);
            }
            if (hn::AllTrue(d, hn::Or(hn::Or(a, b), hn::Or(c, e)) == all(0)))
                continue;
            const std::array<float, 4> sums = totals(a, b, c, e);
            for (int s = 0; s < 4 && j + s <= i; ++s)
                hessian(i, j + s) -= sums[s];
        }
    }
}

void smooth(Tables& t, int sharpness, Expansion& result) {
    const auto q = static_cast<float>(1 << sharpness);
    const LiveVectors live(t);
    result.value = share_out(t, sharpness, live);
    std::fill_n(t.work + t.size, t.at(t.limits + 3), 0.0F);
    for (int k = 0; k < t.users; ++k)
        (t.curved ? differentiate_user<true> : differentiate_user<false>)(t, k, q, live.of(k),
                                                                          result);
    subtract_gram(t, live, result.hessian);
}

} // namespace gr::underlay::solver::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
