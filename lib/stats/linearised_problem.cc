// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/linearised_problem.h"

#include "solver/solver.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::stats {
namespace {

constexpr double rounding_margin = 1 - 1e-11;
constexpr double first_step = 0.5;
constexpr double least_step = 0.02;

/// Multiplies the powers by `scale`, lowers them to the caps and budgets, and finds their rate.
void scale_within_budgets(const solver::Problem& problem, double scale,
                          solver::Solution& solution) {
    std::vector<double> spent(problem.users, 0.0);
    for (int n = 0; n < problem.subcarriers; ++n) {
        const int k = solution.user[n];
        double& power = solution.power[n];
        if (k < 0 || !(problem.weights[k] * problem.gains[problem.index(k, n)] > 0)) {
            power = 0;
            continue;
        }
        power =
            std::min(power * scale, problem.caps ? problem.caps[problem.index(k, n)] : HUGE_VAL);
        spent[k] += power;
    }
    solution.rate = 0;
    for (int n = 0; n < problem.subcarriers; ++n) {
        int& k = solution.user[n];
        double& power = solution.power[n];
        if (power > 0 && spent[k] > problem.budgets[k] * rounding_margin) {
            power *= problem.budgets[k] * rounding_margin / spent[k];
        }
        if (power > 0) {
            solution.rate +=
                problem.weights[k] * std::log1p(problem.gains[problem.index(k, n)] * power);
        } else {
            k = -1;
            power = 0;
        }
    }
    solution.rate /= M_LN2;
}

} // namespace

LinearisedProblem::LinearisedProblem(const solver::Problem& problem,
                                     std::vector<CoupledConstraint> coupled)
    : d_linear(problem), d_fixed(problem.constraints.size()), d_coupled(std::move(coupled)),
      d_power(problem.index(problem.users, 0), 0.0), d_levels(d_coupled.size()),
      d_costs(d_coupled.size(), d_power), d_directions(d_costs) {
    for (std::size_t i = 0; i < d_coupled.size(); ++i) {
        d_linear.constraints.push_back({d_costs[i].data(), d_coupled[i].limit});
    }
}

solver::Solution LinearisedProblem::measure(const solver::Solution& solution) {
    for (const std::size_t i : d_used) {
        d_power[i] = 0;
    }
    d_used.clear();
    for (int n = 0; n < d_linear.subcarriers; ++n) {
        if (solution.user[n] >= 0 && solution.power[n] > 0) {
            d_used.push_back(d_linear.index(solution.user[n], n));
            d_power[d_used.back()] = solution.power[n];
        }
    }
    double scale = 1e6; // far enough to reach the budgets
    const auto respect = [&scale](double level, double limit) {
        // A level beyond the range of a double allows no power at all.
        const double allowed = level > 0 ? limit / level * rounding_margin : HUGE_VAL;
        scale = std::isfinite(level) ? std::min(scale, allowed) : 0;
    };
    for (std::size_t i = 0; i < d_coupled.size(); ++i) {
        d_levels[i] = d_coupled[i].interference->level(d_power.data());
        respect(d_levels[i], d_coupled[i].limit);
    }
    for (std::size_t i = 0; i < d_fixed; ++i) {
        const solver::Constraint& fixed = d_linear.constraints[i];
        respect(solver::level(d_linear, fixed, solution.user, solution.power), fixed.limit);
    }
    // Lowering a power never raises the interference, so what is cut here does no harm.
    solver::Solution feasible = solution;
    scale_within_budgets(d_linear, scale, feasible);
    return feasible;
}

double LinearisedProblem::dot_power(const std::vector<double>& matrix) const {
    double sum = 0;
    for (const std::size_t i : d_used) {
        sum += matrix[i] * d_power[i];
    }
    return sum;
}

double LinearisedProblem::price_per_unit(const std::vector<double>& prices,
                                         std::size_t constraint) const {
    const double limit = d_coupled[constraint].limit;
    // A constraint without a price still counts a little, since it may be about to bind.
    return limit > 0 ? (prices[d_linear.users + d_fixed + constraint] + 1e-9) / limit : 0;
}

double LinearisedProblem::overcharge(const std::vector<double>& prices) const {
    double bits = 0;
    for (std::size_t i = 0; i < d_coupled.size(); ++i) {
        bits += price_per_unit(prices, i) * std::max(dot_power(d_costs[i]) - d_levels[i], 0.0);
    }
    return bits;
}

void LinearisedProblem::reset_costs() {
    for (std::size_t i = 0; i < d_coupled.size(); ++i) {
        d_coupled[i].interference->linearise(d_power.data(), d_costs[i].data());
    }
    d_slopes.clear();
}

void LinearisedProblem::restore_costs(const Costs& costs) {
    for (std::size_t i = 0; i < d_coupled.size(); ++i) {
        std::copy(costs[i].begin(), costs[i].end(), d_costs[i].begin());
    }
    d_slopes.clear();
}

void LinearisedProblem::step_costs(const std::vector<double>& prices) {
    if (d_slopes.empty()) {
        d_step = first_step;
    } else {
        double before = 0;
        double after = 0;
        for (std::size_t i = 0; i < d_coupled.size(); ++i) {
            before += price_per_unit(prices, i) * d_slopes[i];
            after += price_per_unit(prices, i) * dot_power(d_directions[i]);
        }
        const bool convex = before > 0 && after < before;
        d_step = std::clamp(d_step * (convex ? before / (before - after) : 2), least_step, 1.0);
    }
    d_slopes.clear();
    const double step = d_step;
    for (std::size_t i = 0; i < d_coupled.size(); ++i) {
        std::vector<double>& cost = d_costs[i];
        std::vector<double>& direction = d_directions[i];
        d_coupled[i].interference->linearise(d_power.data(), direction.data());
        for (std::size_t j = 0; j < cost.size(); ++j) {
            direction[j] -= cost[j];
            cost[j] += step * direction[j];
        }
        d_slopes.push_back(dot_power(direction));
    }
}

} // namespace gr::underlay::stats
