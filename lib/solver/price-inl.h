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
void price_user(const Tables& t, int k, float weight, const float* prices, float snr_floor) {
    const Vec zero = all(0), one = all(1), floor = all(snr_floor), ceiling = all(1 / snr_floor);
    const Vec own_weight = all(weight), own_price = all(prices[k]);
    const int stride = t.stride, limits = t.limits;
    const std::size_t size = t.size, row = t.at(k);
    const float* limit_prices = prices + t.users;
    const float *snrs = t.snr + row, *inverses = t.inverse_snr + row, *budget = t.budget + row;
    const float *linear = t.linear + row, *quadratic = t.quadratic + row;
    float *value = t.value + row, *fraction = t.fraction + row, *sensitivity = t.work + row;
    float* best = t.best;
    for (int n = 0; n < stride; n += lanes) {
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
        const Vec earned = scale * all(float_margin) * (hn::Log(d, sum) + lost_bits);
        const Vec net = hn::IfThenElse(active, hn::NegMulAdd(cost, x, earned),
                                       hn::MulSub(slope, inverse_cost, one));
        put(value + n, net);
        put(fraction + n, x);
        put(sensitivity + n, hn::IfThenElseZero(interior, response));
        put(best + n, hn::Max(get(best + n), net));
    }
}

double price(Tables& t, const float* weights, const float* prices, float snr_floor) {
    std::fill_n(t.best, t.stride, -1.0F);
    for (int k = 0; k < t.users; ++k)
        (t.curved ? price_user<true> : price_user<false>)(t, k, weights[k], prices, snr_floor);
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
