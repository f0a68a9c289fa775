// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/coupled_solver.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <set>

namespace gr::underlay::stats {
namespace {

using solver::Solution;
using Assignment = std::vector<int>;

double knob(const char* n, double d) {
    const char* v = getenv(n);
    return v ? atof(v) : d;
}

bool fits(const solver::Problem& problem, const Solution& solution) {
    const auto size = static_cast<std::size_t>(problem.subcarriers);
    return solution.user.size() == size && solution.power.size() == size &&
           std::all_of(solution.user.begin(), solution.user.end(),
                       [&](int k) { return k >= -1 && k < problem.users; }) &&
           std::all_of(solution.power.begin(), solution.power.end(),
                       [](double power) { return power >= 0 && power < HUGE_VAL; });
}

class CoupledSearch {
public:
    CoupledSearch(const solver::Problem& problem, const std::vector<CoupledConstraint>& coupled,
                  const solver::Options& options)
        : d_options(options), d_problem(problem, coupled),
          d_convex(std::all_of(coupled.begin(), coupled.end(),
                               [](const auto& each) { return each.interference->is_convex(); })),
          d_holders(problem.subcarriers, -1) {
        d_best.user = d_holders;
        d_best.power.assign(problem.subcarriers, 0.0);
    }

    Solution run() {
        start();
        const bool settled = alternate();
        if (!settled) {
            polish(filled(d_best.user), 12);
        }
        if (!d_warm || gap() > 1e-2) {
            improve();
        }
        d_best.upper_bound = d_convex ? std::max(d_bound, d_best.rate) : HUGE_VAL;
        d_best.iterations = d_rounds;
        d_best.status = d_best.rate >= d_best.upper_bound * (1 - 1e-3) ? solver::Status::optimal
                        : d_stopped                                    ? solver::Status::time_limit
                                                                       : solver::Status::feasible;
        return d_best;
    }

private:
    void start() {
        const Solution* warm = d_options.warm_start;
        if (warm != nullptr && fits(d_problem.linear(), *warm)) {
            d_last = *warm;
            d_best = d_problem.measure(d_last);
            d_warm = d_best.rate > 0;
        }
        if (!d_warm) {
            d_problem.measure(d_best);
        }
        d_problem.reset_costs();
        d_tolerance = d_warm ? knob("WT", 1e-3) : knob("CT", 3e-4);
    }

    /// Lets users and powers change together. Returns whether that settled.
    bool alternate() {
        const int most = knob("ROUNDS", 16);
        for (int round = 0; round < most; ++round) {
            solve_linear(0);
            if (is_beaten()) {
                return true;
            }
            const bool settled = judge();
            if (out_of_time() || (settled && (d_warm || round > 0))) {
                return true;
            }
            if (!d_warm && round == 0) {
                d_problem.reset_costs(); // the mean gains were only a way to get started
            } else {
                d_problem.step_costs(d_last.prices);
            }
        }
        return false;
    }

    /// Finds the powers of one assignment. Returns whether they are the best so far.
    bool polish(const Assignment& user, int rounds) {
        const double before = d_best.rate;
        for (int round = 0; round < rounds && !out_of_time(); ++round) {
            d_last = solver::solve_powers(d_problem.linear(), user, d_last.prices);
            ++d_rounds;
            if (judge()) {
                break;
            }
            d_problem.step_costs(d_last.prices);
        }
        return d_best.rate > before * (1 + 1e-6);
    }

    /// With few subcarriers, the averaged costs describe users who share them in time. This tries
    /// the changes of user that the costs at the best solution suggest: all at once, then singly.
    void improve() {
        const solver::Problem& linear = d_problem.linear();
        const int allowed =
            d_rounds +
            static_cast<int>(d_options.effort *
                             (4 + knob("WORK", 4e4) / (100 + linear.users * linear.subcarriers)));
        const auto going_on = [&] {
            return d_rounds < allowed && gap() > knob("GT", 1.5e-3) && !is_beaten() &&
                   !out_of_time();
        };
        std::set<Assignment> tried;
        for (bool improved = true; improved && going_on();) {
            const Assignment held = filled(d_best.user);
            tried.insert(held);
            d_problem.measure(d_best);
            d_problem.reset_costs();
            const LinearisedProblem::Costs costs = d_problem.costs();
            solve_linear(d_options.effort);
            const Assignment wanted = d_last.user;
            const auto attempt = [&](const Assignment& user) {
                if (!going_on() || !tried.insert(user).second) {
                    return false;
                }
                d_problem.restore_costs(costs);
                return polish(user, 8);
            };
            improved = attempt(filled(wanted));
            for (std::size_t n = 0; n < held.size() && !improved; ++n) {
                if (wanted[n] >= 0 && wanted[n] != held[n]) {
                    Assignment moved = held;
                    moved[n] = wanted[n];
                    improved = attempt(moved);
                }
            }
        }
    }

    void solve_linear(double effort) {
        solver::Options options = d_options;
        options.warm_start = &d_last;
        options.effort = effort;
        options.time_limit = std::max(time_left(), 0.0);
        options.rate_to_beat = d_convex ? d_options.rate_to_beat : 0;
        d_last = solver::solve(d_problem.linear(), options);
        if (d_convex || d_warm || d_rounds > 0) {
            d_bound = std::min(d_bound, d_last.upper_bound);
        }
        ++d_rounds;
        for (std::size_t n = 0; n < d_holders.size(); ++n) {
            d_holders[n] = d_last.user[n] >= 0 ? d_last.user[n] : d_holders[n];
        }
    }

    /// Keeps the last solution if it is the best. Returns whether its costs promise no more.
    bool judge() {
        Solution feasible = d_problem.measure(d_last);
        if (getenv("TRACE"))
            fprintf(stderr, "%d lin %.4f ub %.4f feas %.4f over %.4f ev %d\n", d_rounds,
                    d_last.rate, d_last.upper_bound, feasible.rate,
                    d_problem.overcharge(d_last.prices), d_last.iterations);
        if (feasible.rate > d_best.rate) {
            d_best = std::move(feasible);
        }
        const double promise = d_last.rate + d_problem.overcharge(d_last.prices);
        return promise <= d_best.rate * (1 + d_tolerance);
    }

    /// Gives each idle subcarrier to its last user, who may have a use for it under other costs.
    Assignment filled(Assignment user) const {
        for (std::size_t n = 0; n < user.size(); ++n) {
            user[n] = user[n] >= 0 ? user[n] : d_holders[n];
        }
        return user;
    }

    double gap() const { return d_bound > 0 ? 1 - d_best.rate / d_bound : 0; }

    bool is_beaten() const { return d_convex && d_bound <= d_options.rate_to_beat; }

    double time_left() const {
        const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - d_start;
        return d_options.time_limit - spent.count();
    }

    bool out_of_time() {
        d_stopped =
            d_stopped || time_left() <= 0 || (d_options.interrupted && d_options.interrupted());
        return d_stopped;
    }

    std::chrono::steady_clock::time_point d_start = std::chrono::steady_clock::now();
    solver::Options d_options;
    LinearisedProblem d_problem;
    bool d_convex;
    bool d_warm = false;
    bool d_stopped = false;
    double d_tolerance = 0;
    double d_bound = HUGE_VAL; ///< of the linear problems: proven only if the levels are convex
    int d_rounds = 0;
    Assignment d_holders;
    Solution d_last;
    Solution d_best;
};

} // namespace

Solution solve_coupled(const solver::Problem& problem,
                       const std::vector<CoupledConstraint>& coupled,
                       const solver::Options& options) {
    if (coupled.empty()) {
        return solver::solve(problem, options);
    }
    return CoupledSearch(problem, coupled, options).run();
}

} // namespace gr::underlay::stats
