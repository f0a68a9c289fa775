// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/kernels.h"

#include <algorithm>
#include <array>
#include <cmath>

#ifndef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS ~(HWY_AVX3 | HWY_AVX2 | HWY_NEON | HWY_EMU128 | HWY_SCALAR)
#endif
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "solver/kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::solver::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, Tables::max_lanes>;
using Vec = hn::Vec<Tag>;
constexpr Tag d;
constexpr int lanes = static_cast<int>(hn::MaxLanes(d));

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
HWY_INLINE double larger(double a, double b) {
    return a > b ? a : b;
}

/// The most power that each of a user's entries could have alone. Plain loops, which the compiler
/// vectorises for each target, spare the handling of rows that end within a vector.
void largest_powers(const ScaledProblem& problem, const std::vector<NormRange>& ranges, int user,
                    double* HWY_RESTRICT power) {
    const int count = problem.subcarriers;
    const std::size_t first = problem.index(user, 0);
    std::fill_n(power, count, 1 / larger(problem.budgets[user], 0));
    for (int j = 0; j < problem.limits(); ++j) {
        const ScaledConstraint constraint = problem.scaled[j];
        const double inverse_high = 1 / ranges[j].high;
        for (int n = 0; n < count; ++n) {
            const double deviation = constraint.deviation(first + n);
            power[n] = larger(larger(power[n], deviation * inverse_high),
                              constraint.linear(first + n) + deviation);
        }
    }
    const double* caps = problem.caps ? problem.caps + first : nullptr;
    for (int n = 0; n < count; ++n) {
        const double most = 1 / power[n];
        power[n] = caps && caps[n] < most ? caps[n] : most;
    }
}

void load(const ScaledProblem& problem, const std::vector<NormRange>& ranges, Tables& t,
          float* strongest) {
    const int count = problem.subcarriers;
    std::vector<double> row(count);
    double* HWY_RESTRICT power = row.data();
    for (int k = 0; k < t.users; ++k) {
        const std::size_t first = problem.index(k, 0);
        const auto fill = [&](float* table, auto entry) HWY_ATTR {
            float* HWY_RESTRICT to = table + t.at(k);
            std::fill_n(to + t.stride - Tables::max_lanes, Tables::max_lanes, 0.0F);
            for (int n = 0; n < count; ++n)
                to[n] = static_cast<float>(power[n] > least_power ? entry(n) : 0.0);
        };
        largest_powers(problem, ranges, k, power);
        const double* gains = problem.gains + first;
        const double inverse_budget = 1 / problem.budgets[k];
        fill(t.snr, [&](int n) HWY_ATTR { return gains[n] * power[n]; });
        fill(t.budget, [&](int n) HWY_ATTR { return inverse_budget * power[n]; });
        for (int j = 0; j < t.limits; ++j) {
            const ScaledConstraint limit = problem.scaled[j];
            fill(t.linear + j * t.size,
                 [&](int n) HWY_ATTR { return limit.linear(first + n) * power[n]; });
            if (!t.curved)
                continue;
            const double scale =
                limit.norm() == Norm::l2 ? 1 / (ranges[j].low + ranges[j].high) : 0;
            fill(t.quadratic + j * t.size, [&](int n) HWY_ATTR {
                const double deviation = limit.deviation(first + n) * power[n];
                return deviation * deviation * scale;
            });
        }
        Vec peak = all(0);
        for (std::size_t i = t.at(k); i < t.at(k + 1); i += lanes) {
            const Vec snr = hn::IfThenElseZero(get(t.snr + i) > all(least_snr), get(t.snr + i));
            put(t.snr + i, snr);
            put(t.inverse_snr + i, all(1) / snr);
            peak = hn::Max(peak, snr);
        }
        strongest[k] = hn::GetLane(hn::MaxOfLanes(d, peak));
    }
}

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
    float *value = t.value + row, *fraction = t.fraction + row, *give = t.work + row;
    float* best = t.best;
    for (int n = 0; n < stride; n += lanes) {
        Vec cost = hn::MulAdd(own_price, get(budget + n), all(1e-25F));
        Vec bend = zero;
        for (int j = 0; j < limits; ++j) {
            cost = hn::MulAdd(all(limit_prices[j]), get(linear + j * size + n), cost);
            if (Curved)
                bend = hn::MulAdd(all(limit_prices[j]), get(quadratic + j * size + n), bend);
        }
        const Vec true_snr = get(snrs + n);
        const Vec snr = hn::Max(true_snr, floor), noise = hn::Min(get(inverses + n), ceiling);
        const Vec slope = own_weight * true_snr * hn::MulAdd(snr - true_snr, all(0.5F), one);
        const Vec scale = slope * noise, inverse_cost = one / cost;
        const Vec excess = hn::Max(slope - cost, zero) * noise;
        Vec x = excess * inverse_cost;
        if (Curved) {
            const Vec b = hn::MulAdd(bend + bend, noise, cost);
            x = (excess + excess) / (b + hn::Max(b, hn::Sqrt(b * b + all(8) * bend * excess)));
        }
        const auto active = x > zero, interior = hn::And(active, x < one);
        x = hn::Min(x, one);
        const Vec level = noise + x;
        Vec response = level * inverse_cost;
        if (Curved) {
            response = level * level / hn::MulAdd(bend + bend, level * level, scale);
            cost = hn::MulAdd(bend, x, cost);
        }
        const Vec received = snr * x, sum = one + received;
        const Vec lost_bits = hn::IfThenElseZero(received < one, received - (sum - one));
        const Vec earned = scale * all(1 + 2e-6F) * (hn::Log(d, sum) + lost_bits);
        const Vec net = hn::IfThenElse(active, hn::NegMulAdd(cost, x, earned),
                                       hn::MulSub(slope, inverse_cost, one));
        put(value + n, net);
        put(fraction + n, x);
        put(give + n, hn::IfThenElseZero(interior, response));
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

/// For each row, where the vectors start in which it holds any share. Most users hold few.
class LiveVectors {
public:
    struct Range {
        const int *first, *last;
        const int* begin() const { return first; }
        const int* end() const { return last; }
    };

    LiveVectors(int rows, int stride)
        : d_room(stride / lanes), d_starts(rows * d_room), d_counts(rows) {}

    void add(int row, int n) { d_starts[row * d_room + d_counts[row]++] = n; }
    Range of(int row) const {
        const int* first = d_starts.data() + row * d_room;
        return {first, first + d_counts[row]};
    }

private:
    std::size_t d_room;
    std::vector<int> d_starts, d_counts;
};

/// Fills in share = (value / best)^q, and returns the sum of the q-norms S. Leaves in the first
/// two scratch rows the factor S / sum(share), and sqrt((q - 1) / S).
double share_out(const Tables& t, int sharpness, LiveVectors& live) {
    const auto q = static_cast<float>(1 << sharpness);
    const Vec negligible = all(std::exp(-10 / q));
    const int users = t.users, stride = t.stride;
    const float* value = t.value;
    float *share = t.share, *work = t.work;
    double sum = 0;
    for (int n = 0; n < stride; n += lanes) {
        const Vec best = get(t.best + n);
        const auto used = best > all(1e-20F);
        const Vec inverse_best = hn::IfThenElseZero(used, all(1) / best);
        Vec shares = all(0);
        for (int k = 0; k < users; ++k) {
            const std::size_t i = std::size_t(k) * stride + n;
            Vec ratio = get(value + i) * inverse_best;
            const auto counts = ratio > negligible;
            ratio = hn::IfThenElseZero(counts, ratio);
            if (hn::AllFalse(d, counts)) {
                put(share + i, ratio);
                put(work + i, ratio);
                continue;
            }
            live.add(k, n);
            for (int squaring = 0; squaring < sharpness; ++squaring)
                ratio = ratio * ratio;
            put(share + i, ratio);
            shares = shares + ratio;
        }
        for (int j = 0; j < t.limits; ++j)
            live.add(users + j, n);
        shares = hn::Max(shares, all(0.5F));
        const Vec norm = best * hn::Exp(d, hn::Log(d, shares) * all(1 / q));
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
    float *held = t.scratch + t.at(2), *giving = t.scratch + t.at(3), *tied = t.scratch + t.at(4);
    const float *budget = t.budget + row, *fraction = t.fraction + row;
    const float *value = t.value + row, *share = t.share + row;
    float* work = t.work + row;

    // The excess keeps the Hessian positive where rounding spoils the cancellation.
    const Vec sharp = all((q - 1) * (1 + 2e-6F));
    Vec used = all(0), own = all(0);
    for (const int n : live) {
        const Vec inverse_value = all(1) / hn::Max(get(value + n), all(1e-25F));
        const Vec weight = get(share + n) * get(normaliser + n) * inverse_value;
        const Vec x = get(fraction + n), unit = get(budget + n), energy = weight * x;
        const Vec give = weight * get(work + n), tie = sharp * energy * x * inverse_value;
        put(held + n, energy);
        put(giving + n, Curved ? give : give + tie);
        if (Curved)
            put(tied + n, tie);
        put(work + n, energy * unit * get(root + n));
        used = hn::MulAdd(energy, unit, used);
        own = hn::MulAdd((give + tie) * unit, unit, own);
    }
    result.gradient[k] -= total(used);
    result.hessian(k, k) += total(own);

    // A constraint's use per unit of x, on average and at the margin.
    const auto rates = [&](int j, int n, Vec& mean, Vec& marginal) HWY_ATTR {
        mean = marginal = get(t.linear + j * t.size + row + n);
        if (Curved) {
            const Vec bend = get(t.quadratic + j * t.size + row + n) * get(fraction + n);
            mean = mean + bend;
            marginal = mean + bend;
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
                const Vec give = get(giving + n) * marginal;
                const Vec tie = Curved ? get(tied + n) * mean : all(0);
                pair =
                    hn::MulAdd(give, other_marginal, Curved ? hn::MulAdd(tie, other, pair) : pair);
                if (i < j)
                    continue;
                const Vec use = get(held + n) * mean;
                spent = spent + use;
                cross = hn::MulAdd(give + tie, get(budget + n), cross);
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
            const std::array<double, 4> sums{total(a), total(b), total(c), total(e)};
            for (int s = 0; s < 4 && j + s <= i; ++s)
                hessian(i, j + s) -= sums[s];
        }
    }
}

void smooth(Tables& t, int sharpness, Expansion& result) {
    const auto q = static_cast<float>(1 << sharpness);
    LiveVectors live(t.users + t.limits, t.stride);
    result.value = share_out(t, sharpness, live);
    std::fill_n(t.work + t.size, t.at(t.limits + 3), 0.0F);
    for (int k = 0; k < t.users; ++k)
        (t.curved ? differentiate_user<true> : differentiate_user<false>)(t, k, q, live.of(k),
                                                                          result);
    subtract_gram(t, live, result.hessian);
}

std::size_t shortlist(Tables& t, float width, std::int32_t* entries) {
    const hn::RebindToSigned<Tag> whole;
    for (int n = 0; n < t.stride; n += lanes) {
        const Vec best = hn::Max(get(t.best + n), all(-0.999999F));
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

#if HWY_ONCE
namespace gr::underlay::solver::kernels {

HWY_EXPORT(load);
HWY_EXPORT(price);
HWY_EXPORT(smooth);
HWY_EXPORT(shortlist);

void load(const ScaledProblem& problem, const std::vector<NormRange>& ranges, Tables& tables,
          float* strongest) {
    HWY_DYNAMIC_DISPATCH(load)(problem, ranges, tables, strongest);
}

double price(Tables& tables, const float* weights, const float* prices, float snr_floor) {
    return HWY_DYNAMIC_DISPATCH(price)(tables, weights, prices, snr_floor);
}

void smooth(Tables& tables, int sharpness, Expansion& result) {
    HWY_DYNAMIC_DISPATCH(smooth)(tables, sharpness, result);
}

std::size_t shortlist(Tables& tables, float width, std::int32_t* entries) {
    return HWY_DYNAMIC_DISPATCH(shortlist)(tables, width, entries);
}

} // namespace gr::underlay::solver::kernels
#endif
