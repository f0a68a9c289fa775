// SPDX-License-Identifier: GPL-3.0-or-later
// kernels::load. Highway compiles this once for each target.
#if defined(UNDERLAY_SOLVER_LOAD_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UNDERLAY_SOLVER_LOAD_INL_H
#undef UNDERLAY_SOLVER_LOAD_INL_H
#else
#define UNDERLAY_SOLVER_LOAD_INL_H
#endif

#include "solver/vectors-inl.h"

#include <algorithm>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::solver::kernels::HWY_NAMESPACE {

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
    const std::size_t vectors = t.stride / lanes;
    t.states.assign(t.users * vectors, Tables::State::priced);
    t.live_starts.resize((t.users + t.limits) * vectors);
    t.contenders.resize(vectors);
    t.live_counts.assign(t.users + t.limits, 0);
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

} // namespace gr::underlay::solver::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
