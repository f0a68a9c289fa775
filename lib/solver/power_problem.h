// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/newton.h"
#include "solver/scaled_problem.h"

namespace gr::underlay::solver {

/// The convex problem that is left once each subcarrier has its user, free of units.
struct PowerProblem {
    /// A subcarrier that can be used. Its power is a fraction x of `most_power`.
    struct Entry {
        int subcarrier;
        int user;
        double most_power; ///< what the caps and constraints would allow if it were alone
        double weight;
        double snr;    ///< at x = 1
        double noise;  ///< 1 / snr
        double budget; ///< the share of its user's budget that x = 1 takes
    };

    PowerProblem(const ScaledProblem& whole, const std::vector<int>& user);

    int size() const { return static_cast<int>(entries.size()); }
    double rate(const Eigen::VectorXd& x) const;
    /// The norm in constraint j.
    double norm(int j, const Eigen::VectorXd& x) const;
    /// The share of each row that x takes, norms included.
    Eigen::VectorXd usage(const Eigen::VectorXd& x) const;

    const ScaledProblem& problem;
    std::vector<Entry> entries;
    std::vector<int> run_ends; ///< where each run of one user's entries ends
    Eigen::MatrixXd linear;    ///< (entries, constraints) at x = 1
    Eigen::MatrixXd deviation; ///< likewise
};

/// Feasible powers for one assignment.
struct Powers {
    /// No power at all.
    Powers(const ScaledProblem& problem, const std::vector<int>& assignment)
        : user(assignment), power(user.size()), prices(Prices::Zero(problem.rows())),
          norms(problem.limits(), 0.5) {}

    std::vector<int> user; ///< as given, also where the power is 0
    std::vector<double> power;
    Prices prices;
    std::vector<double> norms; ///< each constraint's norm, plus half of its slack
    Eigen::MatrixXd tangents;  ///< (N, constraints) each norm's gradient; may be empty
    double rate = 0;           ///< nats
    double bound = 0;          ///< on the rate of this assignment
    double work = 0;           ///< in about nanoseconds, but the same on every machine
};

/// The best powers of one assignment: by Newton's method on the water-filling dual if the costs are
/// linear and `start` has prices, and otherwise by interior_point(). The result is scaled down
/// until it is feasible. May give up, with a poor result, once its bound is at most `rate_to_beat`.
Powers best_powers(const ScaledProblem& problem, const std::vector<int>& user, const Prices& start,
                   double rate_to_beat = 0);

} // namespace gr::underlay::solver
