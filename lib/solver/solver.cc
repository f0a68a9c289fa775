// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/solver.h"

#include "solver/search.h"

#include <stdexcept>

namespace gr::underlay::solver {
namespace {

void check_sizes(const Problem& problem) {
    constexpr double most_entries = 1e9;
    if (problem.users < 1 || problem.subcarriers < 1 ||
        problem.users * (problem.subcarriers + 16.0) > most_entries)
        throw std::invalid_argument("gains must have between 1 and 1e9 entries");
}

bool fits(const Problem& problem, const std::vector<int>& user) {
    return static_cast<int>(user.size()) == problem.subcarriers &&
           std::all_of(user.begin(), user.end(),
                       [&](int k) { return k >= -1 && k < problem.users; });
}

/// Empty unless the prices are usable.
Prices in_nats(const ScaledProblem& problem, const std::vector<double>& bits) {
    const Eigen::Map<const Prices> prices(bits.data(), static_cast<Eigen::Index>(bits.size()));
    if (prices.size() != problem.rows() || !prices.allFinite() || prices.minCoeff() < 0)
        return {};
    return prices * nats_per_bit;
}

Solution report(const Powers& powers, double bound, Status unless_optimal) {
    Solution solution;
    solution.user = powers.user;
    solution.power = powers.power;
    for (std::size_t n = 0; n < powers.user.size(); ++n)
        solution.user[n] = powers.power[n] > 0 ? powers.user[n] : -1;
    for (const double price : powers.prices)
        solution.prices.push_back(price / nats_per_bit);
    solution.rate = powers.rate / nats_per_bit;
    solution.upper_bound = std::max(bound, powers.rate) * (1 + 1e-11) / nats_per_bit;
    const bool optimal = solution.rate >= solution.upper_bound * (1 - optimal_gap);
    solution.status = optimal ? Status::optimal : unless_optimal;
    return solution;
}

} // namespace

Solution solve(const Problem& problem, const Options& options) {
    check_sizes(problem);
    const ScaledProblem scaled(problem);
    const Solution* warm = options.warm_start;
    Search search(scaled, options);
    search.run(warm ? in_nats(scaled, warm->prices) : Prices(),
               warm && fits(problem, warm->user) ? warm->user : std::vector<int>());
    Solution solution = report(search.best(), search.bound(),
                               search.timed_out() ? Status::time_limit : Status::feasible);
    solution.iterations = search.evaluations();
    return solution;
}

Solution solve_powers(const Problem& problem, const std::vector<int>& user,
                      const std::vector<double>& prices) {
    check_sizes(problem);
    if (!fits(problem, user))
        throw std::invalid_argument("user must name a user, or -1, for each subcarrier");
    const ScaledProblem scaled(problem);
    const Powers powers = best_powers(scaled, user, in_nats(scaled, prices));
    return report(powers, powers.bound, Status::feasible);
}

double level(const Problem& problem, const Constraint& constraint, const std::vector<int>& user,
             const std::vector<double>& power) {
    const ScaledConstraint scaled(constraint, problem.subcarriers);
    double linear = 0;
    double norm = 0;
    for (int n = 0; n < problem.subcarriers; ++n) {
        if (user[n] < 0)
            continue;
        const std::size_t i = problem.index(user[n], n);
        const double deviation = scaled.deviation(i) * power[n];
        linear += scaled.linear(i) * power[n];
        norm = scaled.norm() == Norm::l2 ? std::hypot(norm, deviation) : std::max(norm, deviation);
    }
    return (linear + norm) * scaled.limit();
}

} // namespace gr::underlay::solver
