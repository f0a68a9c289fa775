// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace gr::underlay::solver {

/// How the uncertain part of the interference adds up over subcarriers, eqs. (9)-(11).
enum class Norm { l1, l2, linf };

/// cost . p + kappa * norm(spread * p) <= limit, where linf is sqrt(N) times the maximum.
struct Constraint {
    const double* cost = nullptr; ///< (K, N), not negative
    double limit = 0;
    const double* spread = nullptr; ///< (K, N), not negative; null for a linear constraint
    double kappa = 0;               ///< not negative
    Norm norm = Norm::l1;
};

/// Maximise the sum of weight * log2(1 + gain * power), with at most one user a subcarrier.
/// A view of the caller's arrays; (K, N) arrays are row-major. Any consistent units will do.
struct Problem {
    int users = 0;
    int subcarriers = 0;
    const double* gains = nullptr;   ///< (K, N)
    const double* weights = nullptr; ///< (K,)
    const double* budgets = nullptr; ///< (K,), finite
    const double* caps = nullptr;    ///< (K, N), or null for none
    std::vector<Constraint> constraints;

    std::size_t index(int user, int subcarrier) const {
        return static_cast<std::size_t>(user) * subcarriers + subcarrier;
    }

    /// Whether `user` names a user, or -1, for each subcarrier.
    bool is_assignment(const std::vector<int>& user) const {
        return static_cast<int>(user.size()) == subcarriers &&
               std::all_of(user.begin(), user.end(), [&](int k) { return k >= -1 && k < users; });
    }

    /// The duality gap shrinks as subcarriers are added. With few, one subcarrier's user changes
    /// the rate noticeably, and a solve is cheap enough to search the assignments thoroughly.
    bool is_small() const {
        constexpr int most_subcarriers = 24;
        return subcarriers <= most_subcarriers;
    }
};

/// The relative gap between rate and upper bound at which a solution is reported as optimal.
constexpr double optimal_gap = 1e-3;

enum class Status {
    optimal,   ///< the rate is within optimal_gap of the upper bound
    feasible,  ///< the search spent its effort before the bound proved as much
    time_limit ///< stopped by the deadline or by the caller
};

/// Always feasible. An unused subcarrier has user -1 and power 0.
struct Solution {
    std::vector<int> user;     ///< (N,)
    std::vector<double> power; ///< (N,)
    /// Multipliers of the K budgets, then of the constraints, in bits per whole budget or limit.
    std::vector<double> prices;
    double rate = 0;        ///< bits
    double upper_bound = 0; ///< bits
    Status status = Status::optimal;
    int iterations = 0; ///< evaluations of the dual function
};

} // namespace gr::underlay::solver
