// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/linearised_problem.h"

#include "solver/solver.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::underlay::stats {
namespace {

constexpr double rounding_margin = 1 - 1e-11;
constexpr std::size_t most_cuts = 8; // of one constraint
constexpr int most_idle_rounds = 1;
constexpr double newcomers_share = 0.15; // of the price: only a start for the next solve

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
      d_cuts(d_coupled.size()), d_power(problem.index(problem.users, 0), 0.0),
      d_levels(d_coupled.size()) {}

solver::Solution LinearisedProblem::measure(const solver::Solution& solution) {
    return scaled(solution, 1e6); // where nothing interferes, enough to reach the budgets
}

solver::Solution LinearisedProblem::confirm(const solver::Solution& measured) {
    const auto monotone = [](const auto& each) { return each.interference->is_monotone(); };
    return std::all_of(d_coupled.begin(), d_coupled.end(), monotone) ? measured
                                                                     : scaled(measured, 1);
}

solver::Solution LinearisedProblem::scaled(const solver::Solution& solution, double most_scale) {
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
    double scale = most_scale;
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
    solver::Solution feasible = solution;
    scale_within_budgets(d_linear, scale, feasible);
    return feasible;
}

double LinearisedProblem::level_of(const Cut& cut) const {
    double sum = 0;
    for (const std::size_t i : d_used) {
        sum += cut.cost[i] * d_power[i];
    }
    return sum;
}

double LinearisedProblem::overcharge(const std::vector<double>& prices) const {
    double bits = 0;
    std::size_t row = d_linear.users + d_fixed;
    for (std::size_t i = 0; i < d_coupled.size(); ++i) {
        for (const Cut& cut : d_cuts[i]) {
            const double level = level_of(cut);
            bits += level > d_levels[i] ? prices[row] * (1 - d_levels[i] / level) : 0;
            ++row;
        }
    }
    return bits;
}

void LinearisedProblem::make_room(std::vector<Cut>& cuts, double level) const {
    double total = 0;
    for (const Cut& cut : cuts) {
        total += cut.price;
    }
    for (Cut& cut : cuts) {
        cut.idle_rounds = cut.price > 1e-4 * total ? 0 : cut.idle_rounds + 1;
        const double ratio = level / level_of(cut);
        if (ratio < 1 - 1e-6) {
            // As far below the level as it was above, so that the search can move on from here.
            for (double& cost : cut.cost) {
                cost *= ratio * ratio;
            }
        }
    }
    const auto stale = [](const Cut& cut) { return cut.idle_rounds > most_idle_rounds; };
    cuts.erase(std::remove_if(cuts.begin(), cuts.end(), stale), cuts.end());
    if (cuts.size() < most_cuts) {
        return;
    }
    // Merged in proportion to their prices, two cuts hold the last solution as both did.
    const auto cheaper = [](const Cut& a, const Cut& b) { return a.price < b.price; };
    const auto cheapest = std::min_element(cuts.begin(), cuts.end(), cheaper);
    const Cut gone = std::move(*cheapest);
    cuts.erase(cheapest);
    Cut& heir = cuts.front();
    heir.price += gone.price;
    const double share = gone.price > 0 ? gone.price / heir.price : 0;
    for (std::size_t i = 0; i < heir.cost.size(); ++i) {
        heir.cost[i] += share * (gone.cost[i] - heir.cost[i]);
    }
}

void LinearisedProblem::add_cuts(std::vector<double>& prices) {
    const std::size_t first = d_linear.users + d_fixed;
    const bool priced = prices.size() == d_linear.users + d_linear.constraints.size();
    std::size_t row = first;
    for (std::vector<Cut>& cuts : d_cuts) {
        for (Cut& cut : cuts) {
            cut.price = priced ? prices[row++] : 0;
        }
    }
    prices.resize(priced ? first : 0);
    d_linear.constraints.resize(d_fixed);
    for (std::size_t i = 0; i < d_coupled.size(); ++i) {
        std::vector<Cut>& cuts = d_cuts[i];
        make_room(cuts, d_levels[i]);
        Cut tangent{std::vector<double>(d_power.size())};
        d_is_relaxation &=
            d_coupled[i].interference->linearise(d_power.data(), tangent.cost.data());
        for (Cut& cut : cuts) {
            tangent.price += cut.price * newcomers_share;
            cut.price *= 1 - newcomers_share;
        }
        cuts.push_back(std::move(tangent));
        for (const Cut& cut : cuts) {
            d_linear.constraints.push_back({cut.cost.data(), d_coupled[i].limit});
            if (priced) {
                prices.push_back(cut.price);
            }
        }
    }
}

std::vector<double> LinearisedProblem::coupled_prices(const std::vector<double>& prices) const {
    auto price = prices.begin() + d_linear.users + static_cast<std::ptrdiff_t>(d_fixed);
    std::vector<double> sums(prices.begin(), price);
    for (const std::vector<Cut>& cuts : d_cuts) {
        const auto end = price + static_cast<std::ptrdiff_t>(cuts.size());
        sums.push_back(std::accumulate(price, end, 0.0));
        price = end;
    }
    return sums;
}

} // namespace gr::underlay::stats
