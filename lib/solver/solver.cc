// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/solver.h"

#include "solver/search.h"

#include <stdexcept>

namespace gr::underlay::solver {
namespace {

void check_sizes(const Problem& problem) {
    constexpr double most_entries = 1e9; // the kernels index their tables with 32 bits
    if (problem.users < 1 || problem.subcarriers < 1 ||
        problem.users * (problem.subcarriers + double(Tables::max_lanes)) > most_entries)
        throw std::invalid_argument("gains must have between 1 and 1e9 entries");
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
    constexpr double sum_rounding = 1e-11; // keeps the bound above a rate summed in another order
    solution.upper_bound = std::max(bound, powers.rate) * (1 + sum_rounding) / nats_per_bit;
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
               warm && problem.is_assignment(warm->user) ? warm->user : std::vector<int>());
    Solution solution = report(search.best(), search.bound(),
                               search.timed_out() ? Status::time_limit : Status::feasible);
    solution.iterations = search.evaluations();
    return solution;
}

Solution solve_powers(const Problem& problem, const std::vector<int>& user,
                      const std::vector<double>& prices) {
    check_sizes(problem);
    if (!problem.is_assignment(user))
        throw std::invalid_argument("user must name a user, or -1, for each subcarrier");
    const ScaledProblem scaled(problem);
    const Powers powers = best_powers(scaled, user, in_nats(scaled, prices));
    return report(powers, powers.bound, Status::feasible);
}

double level(const Constraint& constraint, int users, int subcarriers, const double* power) {
    Constraint unscaled = constraint;
    unscaled.limit = 1;
    const ScaledConstraint terms(unscaled, subcarriers);
    double linear = 0;
    Eigen::VectorXd deviation = Eigen::VectorXd::Zero(subcarriers);
    std::size_t i = 0;
    for (int k = 0; k < users; ++k) {
        for (int n = 0; n < subcarriers; ++n, ++i) {
            if (power[i] != 0) {
                linear += terms.linear(i) * power[i];
                deviation[n] += terms.deviation(i) * power[i];
            }
        }
    }
    return linear + (terms.norm() == Norm::l2 ? deviation.stableNorm()
                                              : deviation.lpNorm<Eigen::Infinity>());
}

} // namespace gr::underlay::solver
