// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/coupled_solver.h"

#include "solver/deadline.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::underlay::stats {
namespace {

using solver::Solution;
using Assignment = std::vector<int>;

/// The share of the rate that a search may leave unclaimed.
struct Tolerance {
    double first;
    double per_round; ///< added in each round, since whole subcarriers cannot close every gap
    double search;    ///< the gap to the bound above which other assignments are tried
};

// Each trades rate for rounds. A warm start is one slot of many, with little time to spare, and the
// next slot continues its search. The figures below are from seeded problems with 2 to 8 users.
constexpr Tolerance cold_tolerance{4e-4, 1e-4, 2e-3};
constexpr Tolerance warm_tolerance{3e-3, 1e-3, 2e-2};

// These bound the time of a search that does not converge.
constexpr int most_joint_rounds = 32;
constexpr int most_power_rounds = 24;

// The search for other assignments takes a quarter of the rounds, and gained up to 0.7% of rate.
// Its linear solves get only part of the effort, because their cuts are still approximate.
constexpr int cold_assignment_tries = 6;
constexpr int warm_assignment_tries = 1;
constexpr double assignment_effort = 0.3;

// Trying every single move doubles the rounds at 2 x 8, and gained up to 0.5% of rate. Each move is
// a whole search for powers, so both the pairs of user and subcarrier and the rounds are limited.
constexpr int most_move_pairs = 128;
constexpr double most_move_rounds = 1000;
/// A move that gains less is within the tolerance, and does not start another pass.
constexpr double least_move_gain = 1e-4;

/// Cuts that lose more than this share of the tolerance are a sign of a concave level.
constexpr double concave_share = 0.1;

bool fits(const solver::Problem& problem, const Solution& solution) {
    return problem.is_assignment(solution.user) && solution.power.size() == solution.user.size() &&
           std::all_of(solution.power.begin(), solution.power.end(),
                       [](double power) { return power >= 0 && power < HUGE_VAL; });
}

/// Each round cuts at the last solution, solves the linear problem, and measures the result.
class CoupledSearch {
public:
    CoupledSearch(const solver::Problem& problem, const std::vector<CoupledConstraint>& coupled,
                  const solver::Options& options)
        : d_options(options), d_deadline(options), d_problem(problem, coupled) {
        d_best.user.assign(problem.subcarriers, -1);
        d_best.power.assign(problem.subcarriers, 0.0);
    }

    Solution run() {
        start();
        if (!optimise_jointly()) {
            optimise_powers(d_best.user);
        }
        search_users();
        if (!d_warm) {
            move_single_subcarriers();
        }
        d_best.upper_bound = d_problem.is_relaxation() ? std::max(d_bound, d_best.rate) : HUGE_VAL;
        d_best.iterations = d_rounds;
        d_best.status =
            d_deadline.expired() ? solver::Status::time_limit : solver::Status::feasible;
        if (d_best.rate >= d_best.upper_bound * (1 - solver::optimal_gap)) {
            d_best.status = solver::Status::optimal;
        }
        return d_best;
    }

private:
    /// Makes the first cuts: at the warm start, or at zero power, where they are the mean gains.
    void start() {
        const Solution* warm = d_options.warm_start;
        if (warm != nullptr && fits(d_problem.linear(), *warm)) {
            d_best = d_problem.measure(*warm);
            d_warm = d_best.rate > 0;
        }
        if (d_warm) {
            d_last = *warm;
            d_tolerance = warm_tolerance;
        } else {
            d_problem.measure(d_best);
        }
        std::vector<double> no_prices;
        d_problem.add_cuts(no_prices);
    }

    /// Lets users and powers change together. Returns false if the rounds ran out.
    bool optimise_jointly() {
        for (int round = 0; round < most_joint_rounds; ++round) {
            solve_linear(0);
            if (is_beaten() || accept_and_check(round) || out_of_time()) {
                return true;
            }
        }
        return false;
    }

    /// Finds the powers of one assignment. It is copied, because the solution it is from may
    /// change.
    void optimise_powers(Assignment user) {
        for (int round = 0; round < most_power_rounds && !out_of_time(); ++round) {
            cut();
            d_last = solver::solve_powers(d_problem.linear(), user, d_last.prices);
            if (accept_and_check(0)) {
                break;
            }
        }
    }

    /// With few subcarriers, rounding loses rate. This has the solver search for better users.
    void search_users() {
        const int most_tries = d_warm ? warm_assignment_tries : cold_assignment_tries;
        const auto wanted = [&] {
            return d_best.rate < d_bound * (1 - d_tolerance.search) && !is_beaten();
        };
        for (int tries = 0; tries < most_tries && wanted() && !out_of_time(); ++tries) {
            solve_linear(assignment_effort * d_options.effort);
            if (is_beaten() || accept_and_check(0)) {
                break;
            }
            optimise_powers(d_last.user);
        }
    }

    /// A local search that gives one subcarrier at a time to each other user. In the smallest
    /// problems such a move changes the level by more than the tangents predict.
    void move_single_subcarriers() {
        const int users = d_problem.linear().users;
        const int pairs = users * d_problem.linear().subcarriers;
        const bool proven =
            d_problem.is_relaxation() && d_best.rate >= d_bound * (1 - solver::optimal_gap);
        const bool small = d_problem.linear().is_small() && pairs <= most_move_pairs;
        if (!small || proven || is_beaten() || d_best.rate == 0) {
            return;
        }
        const int last_round = d_rounds + static_cast<int>(most_move_rounds * d_options.effort);
        for (int pair = 0, unchanged = 0;
             unchanged < pairs && d_rounds < last_round && !out_of_time();
             pair = (pair + 1) % pairs) {
            const double before = d_best.rate;
            Assignment moved = d_best.user;
            if (std::exchange(moved[pair / users], pair % users) != pair % users) {
                optimise_powers(moved);
            }
            unchanged = d_best.rate > before * (1 + least_move_gain) ? 0 : unchanged + 1;
        }
    }

    void cut() {
        if (d_rounds++ > 0) {
            d_problem.add_cuts(d_last.prices);
        }
    }

    void solve_linear(double effort) {
        cut();
        solver::Options options = d_options;
        options.warm_start = &d_last;
        options.effort = effort;
        options.time_limit = std::max(d_deadline.seconds_left(), 0.0);
        d_last = solver::solve(d_problem.linear(), options);
        d_bound = std::min(d_problem.is_relaxation() ? d_bound : HUGE_VAL, d_last.upper_bound);
    }

    /// Keeps the last solution if it is the best. Returns whether the search has converged.
    bool accept_and_check(int round) {
        const double tolerance = d_tolerance.first + round * d_tolerance.per_round;
        Solution feasible = d_problem.measure(d_last);
        // Where a level is concave, every tangent overstates it, so the linear rate is no bound.
        // The search then goes on while it improves; stopping lost up to 21% of the rate.
        const double lost = d_problem.rate_lost_to_cuts(d_last.prices);
        const bool improving = lost > concave_share * tolerance * feasible.rate &&
                               feasible.rate > d_best.rate * (1 + tolerance);
        if (feasible.rate > d_best.rate) {
            d_best = std::move(feasible);
            d_best.prices = d_problem.coupled_prices(d_last.prices);
        }
        return !improving && d_last.rate + lost <= d_best.rate * (1 + tolerance);
    }

    bool is_beaten() const { return d_bound <= d_options.rate_to_beat; }

    bool out_of_time() { return d_deadline.poll(); }

    const solver::Options& d_options;
    solver::Deadline d_deadline;
    LinearisedProblem d_problem;
    Tolerance d_tolerance = cold_tolerance;
    bool d_warm = false;
    double d_bound = HUGE_VAL; ///< of the linear problems
    int d_rounds = 0;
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
