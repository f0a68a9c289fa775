// SPDX-License-Identifier: GPL-3.0-or-later
// kernels::price and kernels::shortlist. Highway compiles this once for each target.
#if defined(UNDERLAY_SOLVER_PRICE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UNDERLAY_SOLVER_PRICE_INL_H
#undef UNDERLAY_SOLVER_PRICE_INL_H
#else
#define UNDERLAY_SOLVER_PRICE_INL_H
#endif

#include "solver/vectors-inl.h"

#include <algorithm>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::solver::kernels::HWY_NAMESPACE {

/// Leaves in `work` how fast each entry's fraction falls as its cost rises.
template <bool Curved>
void price_user(const Tables& t, int k, LiveVectors::Range starts, float weight,
                const float* prices, float snr_floor) {
    const Vec zero = all(0), one = all(1), floor = all(snr_floor), ceiling = all(1 / snr_floor);
    const Vec own_weight = all(weight), own_price = all(prices[k]);
    const int limits = t.limits;
    const std::size_t size = t.size, row = t.at(k);
    const float* limit_prices = prices + t.users;
    const float *snrs = t.snr + row, *inverses = t.inverse_snr + row, *budget = t.budget + row;
    const float *linear = t.linear + row, *quadratic = t.quadratic + row;
    float *value = t.value + row, *fraction = t.fraction + row, *sensitivity = t.work + row;
    float* best = t.best;
    for (const int n : starts) {
        Vec cost = hn::MulAdd(own_price, get(budget + n), all(least_divisor));
        Vec curvature = zero;
        for (int j = 0; j < limits; ++j) {
            cost = hn::MulAdd(all(limit_prices[j]), get(linear + j * size + n), cost);
            if (Curved)
                curvature =
                    hn::MulAdd(all(limit_prices[j]), get(quadratic + j * size + n), curvature);
        }
        const Vec true_snr = get(snrs + n);
        const Vec snr = hn::Max(true_snr, floor), noise = hn::Min(get(inverses + n), ceiling);
        const Vec slope = own_weight * true_snr * hn::MulAdd(snr - true_snr, all(0.5F), one);
        const Vec scale = slope * noise, inverse_cost = one / cost;
        const Vec excess = hn::Max(slope - cost, zero) * noise;
        Vec x = excess * inverse_cost;
        if (Curved) { // the positive root of a quadratic, in the form that does not cancel
            const Vec b = hn::MulAdd(curvature + curvature, noise, cost);
            x = (excess + excess) / (b + hn::Max(b, hn::Sqrt(b * b + all(8) * curvature * excess)));
        }
        const auto active = x > zero, interior = hn::And(active, x < one);
        x = hn::Min(x, one);
        const Vec water_level = noise + x;
        Vec response = water_level * inverse_cost;
        if (Curved) {
            response = water_level * water_level /
                       hn::MulAdd(curvature + curvature, water_level * water_level, scale);
            cost = hn::MulAdd(curvature, x, cost);
        }
        const Vec received = snr * x, sum = one + received;
        const Vec lost_bits = hn::IfThenElseZero(received < one, received - (sum - one));
        const Vec earned = scale * all(float_margin) * (plain_log(sum) + lost_bits);
        const Vec net = hn::IfThenElse(active, hn::NegMulAdd(cost, x, earned),
                                       hn::MulSub(slope, inverse_cost, one));
        put(value + n, net);
        put(fraction + n, x);
        put(sensitivity + n, hn::IfThenElseZero(interior, response));
        put(best + n, hn::Max(get(best + n), net));
    }
}

/// Of a user's vectors that hold no share, lists those that may come near the best so far, and
/// blanks the others. Returns the end of the list.
///
/// For r = cost / (weight * snr) < 1, no power earns more than weight * (r - 1 - log(r)). The bits
/// of a float are a lower bound on its logarithm.
int* find_contenders(Tables& t, int k, float weight, const float* prices, float least_ratio,
                     int* starts) {
    constexpr float per_bit = -float(M_LN2) / (1 << 23);
    constexpr float offset = 127 * float(M_LN2) - 1 + 1e-4F; // the last covers the rounding
    const hn::RebindToSigned<Tag> whole;
    const int stride = t.stride, limits = t.limits;
    const std::size_t size = t.size, row = t.at(k);
    const float *limit_prices = prices + t.users, *best = t.best;
    const float *inverses = t.inverse_snr + row, *budget = t.budget + row, *linear = t.linear + row;
    const Vec own_price = all(prices[k]), inverse_weight = all(1 / weight);
    const Vec needed = all(least_ratio) * inverse_weight;
    Tables::State* state = &t.states[row / lanes];
    for (int n = 0; n < stride; n += lanes, ++state) {
        if (*state == Tables::State::sharing)
            continue;
        Vec cost = hn::MulAdd(own_price, get(budget + n), all(least_divisor));
        for (int j = 0; j < limits; ++j)
            cost = hn::MulAdd(all(limit_prices[j]), get(linear + j * size + n), cost);
        const Vec ratio = hn::Min(cost * inverse_weight * get(inverses + n), all(1));
        const Vec most = hn::MulAdd(hn::ConvertTo(d, hn::BitCast(whole, ratio)), all(per_bit),
                                    ratio + all(offset));
        // The bits of a ratio that has underflowed say nothing.
        const auto is_far = hn::And(most<needed * get(best + n), ratio> all(least_divisor));
        if (weight > 0 && !hn::AllTrue(d, is_far)) {
            *starts++ = n;
            *state = Tables::State::priced;
        } else if (*state != Tables::State::blank) {
            put(t.value + row + n, all(-1));
            put(t.share + row + n, all(0));
            put(t.work + row + n, all(0));
            *state = Tables::State::blank;
        }
    }
    return starts;
}

// The vectors that held a share at the last prices come first, since they set the mark for the
// rest.
double price(Tables& t, const float* weights, const float* prices, float snr_floor,
             float least_ratio) {
    const auto price_vectors = t.curved ? price_user<true> : price_user<false>;
    const LiveVectors live(t);
    std::fill_n(t.best, t.stride, -1.0F);
    for (int k = 0; k < t.users; ++k)
        price_vectors(t, k, live.of(k), weights[k], prices, snr_floor);
    int* const starts = t.contenders.data();
    for (int k = 0; k < t.users; ++k) {
        const float raised = weights[k] * (1 + snr_floor / 2); // at most, by the floor
        const int* const end = find_contenders(t, k, raised, prices, least_ratio, starts);
        if (end != starts)
            price_vectors(t, k, {starts, end}, weights[k], prices, snr_floor);
    }
    double sum = 0;
    for (int n = 0; n < t.stride; n += lanes)
        sum += total(hn::Max(get(t.best + n), all(0)));
    return sum;
}

std::size_t shortlist(Tables& t, float width, std::int32_t* entries) {
    constexpr float above_barred = -0.999999F; // a barred entry's value is -1
    const hn::RebindToSigned<Tag> whole;
    for (int n = 0; n < t.stride; n += lanes) {
        const Vec best = hn::Max(get(t.best + n), all(above_barred));
        put(t.scratch + n, hn::Min(best, best * all(1 - width)));
    }
    std::size_t count = 0;
    for (int k = 0; k < t.users; ++k) {
        for (int n = 0; n < t.stride; n += lanes) {
            const auto close =
                hn::RebindMask(whole, get(t.value + t.at(k, n)) >= get(t.scratch + n));
            const auto index = hn::Iota(whole, 0) + hn::Set(whole, std::int32_t(t.at(k, n)));
            hn::StoreU(hn::Compress(index, close), whole, entries + count);
            count += hn::CountTrue(whole, close);
        }
    }
    return count;
}

} // namespace gr::underlay::solver::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
