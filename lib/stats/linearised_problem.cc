// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/linearised_problem.h"

#include "solver/solver.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::underlay::stats {
namespace {

/// Keeps a solution within its limits when its levels are computed again, with other rounding.
constexpr double rounding_margin = 1 - 1e-11;
/// Of one constraint. More cuts model the level better, and each slows the linear solve.
constexpr std::size_t most_cuts = 8;
/// A cut with less than this share of its constraint's price is inactive.
constexpr double least_active_share = 1e-4;
/// An inactive cut is often needed again in the next round. Dropping it at once took a fifth more
/// rounds on seeded problems, and lost up to 1.2% of the rate.
constexpr int most_idle_rounds = 1;
/// A cut overstates a level only if it exceeds it by more than the level's own accuracy.
constexpr double level_accuracy = 1e-6;
/// The share of the price at which a new cut starts the next solve. With 0, the mean rate of seeded
/// problems was the same, but single ones lost up to 0.5%.
constexpr double new_cut_price_share = 0.15;

/// Lowers the powers to the caps and budgets. Returns the factor by which all could then grow.
double fit_to_budgets(const solver::Problem& problem, solver::Solution& solution) {
    std::vector<double> spent(problem.users, 0.0);
    double room = HUGE_VAL;
    for (int n = 0; n < problem.subcarriers; ++n) {
        const int k = solution.user[n];
        double& power = solution.power[n];
        if (k < 0 || !(problem.weights[k] > 0 && problem.gains[problem.index(k, n)] > 0)) {
            power = 0;
            continue;
        }
        const double cap = problem.caps != nullptr ? problem.caps[problem.index(k, n)] : HUGE_VAL;
        power = std::min(power, cap);
        room = power > 0 ? std::min(room, cap / power) : room;
        spent[k] += power;
    }
    for (int n = 0; n < problem.subcarriers; ++n) {
        if (solution.power[n] > 0) {
            const double ratio = problem.budgets[solution.user[n]] / spent[solution.user[n]];
            solution.power[n] *= std::min(ratio, 1.0);
            room = std::min(room, std::max(ratio, 1.0));
        }
    }
    return room;
}

/// Multiplies the powers by `scale`, frees the subcarriers that have none, and finds the rate.
void rescale(const solver::Problem& problem, double scale, solver::Solution& solution) {
    solution.rate = 0;
    for (int n = 0; n < problem.subcarriers; ++n) {
        int& k = solution.user[n];
        double& power = solution.power[n];
        power = power > 0 ? power * scale : 0;
        if (power > 0) {
            const double snr = problem.gains[problem.index(k, n)] * power;
            solution.rate += problem.weights[k] * std::log1p(snr) / M_LN2;
        } else {
            k = -1;
        }
    }
}

} // namespace

LinearisedProblem::LinearisedProblem(const solver::Problem& problem,
                                     std::vector<CoupledConstraint> coupled)
    : d_linear(problem), d_fixed(problem.constraints.size()), d_coupled(std::move(coupled)),
      d_cuts(d_coupled.size()), d_power(problem.index(problem.users, 0), 0.0),
      d_levels(d_coupled.size()) {}

solver::Solution LinearisedProblem::measure(solver::Solution solution) {
    double scale = fit_to_budgets(d_linear, solution);
    for (const std::size_t i : d_used) {
        d_power[i] = 0;
    }
    d_used.clear();
    for (int n = 0; n < d_linear.subcarriers; ++n) {
        if (solution.power[n] > 0) {
            d_used.push_back(d_linear.index(solution.user[n], n));
            d_power[d_used.back()] = solution.power[n];
        }
    }
    const auto respect = [&scale](double level, double limit) {
        // A level beyond the range of a double allows no power at all.
        const double allowed = level > 0 ? limit / level : HUGE_VAL;
        scale = std::isfinite(level) ? std::min(scale, allowed) : 0;
    };
    for (std::size_t i = 0; i < d_coupled.size(); ++i) {
        d_levels[i] = d_coupled[i].interference->level(d_power.data());
        respect(d_levels[i], d_coupled[i].limit);
    }
    for (std::size_t i = 0; i < d_fixed; ++i) {
        const solver::Constraint& fixed = d_linear.constraints[i];
        respect(solver::level(fixed, d_linear.users, d_linear.subcarriers, d_power.data()),
                fixed.limit);
    }
    rescale(d_linear, scale * rounding_margin, solution);
    return solution;
}

double LinearisedProblem::level_of(const Cut& cut) const {
    double sum = 0;
    for (const std::size_t i : d_used) {
        sum += cut.cost[i] * d_power[i];
    }
    return sum;
}

double LinearisedProblem::rate_lost_to_cuts(const std::vector<double>& prices) const {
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
        cut.idle_rounds = cut.price > least_active_share * total ? 0 : cut.idle_rounds + 1;
        const double ratio = level / level_of(cut);
        if (ratio < 1 - level_accuracy) {
            // Put the cut as far below the level as it was above. A cut that only touched it would
            // hold the search at this point, which lost up to 20% of the rate on seeded problems.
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
    // Aggregation: the mean of two cuts, weighted by their prices, keeps the last solution optimal.
    const auto cheaper = [](const Cut& a, const Cut& b) { return a.price < b.price; };
    const auto cheapest = std::min_element(cuts.begin(), cuts.end(), cheaper);
    const Cut removed = std::move(*cheapest);
    cuts.erase(cheapest);
    Cut& aggregate = cuts.front();
    aggregate.price += removed.price;
    const double share = removed.price > 0 ? removed.price / aggregate.price : 0;
    for (std::size_t i = 0; i < aggregate.cost.size(); ++i) {
        aggregate.cost[i] += share * (removed.cost[i] - aggregate.cost[i]);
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
            tangent.price += cut.price * new_cut_price_share;
            cut.price *= 1 - new_cut_price_share;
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
