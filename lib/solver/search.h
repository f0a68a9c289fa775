// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/deadline.h"
#include "solver/power_problem.h"
#include "solver/relaxation.h"
#include "solver/solver.h"

#include <set>

namespace gr::underlay::solver {

/// The search over assignments.
///
/// 1. Minimise the smoothed dual, with ever less smoothing (continuation). That gives an upper
///    bound. Round its solution to an assignment, and find that assignment's best powers.
/// 2. With cone constraints, alternate between the assignment and the norms (block coordinate
///    ascent), then tighten the bound by the cones' tangents.
/// 3. Search locally, by moves and swaps of subcarriers.
/// 4. Branch and bound, best first (Land and Doig, 1960), on a subcarrier's user or a norm's range.
///
/// It ends once the gap to the bound is within the tolerance, or the work that the gap justifies
/// is spent. Work is counted, not timed, so the result does not depend on the machine's load.
class Search {
public:
    Search(const ScaledProblem& problem, const Options& options);

    /// `prices` and `user` are a warm start; either may be empty.
    void run(const Prices& prices, const std::vector<int>& user);

    const Powers& best() const { return d_best; }
    double bound() const { return d_bound; }
    bool timed_out() const { return d_deadline.expired(); }
    int evaluations() const { return d_relaxation.evaluations(); }

private:
    /// A subcarrier is reserved for a user, or barred to it.
    struct Rule {
        int subcarrier;
        int user;
        bool reserved;
    };

    /// A part of the set of allocations.
    struct Node {
        double bound;
        Prices prices;
        std::vector<NormRange> ranges;
        std::vector<Rule> rules;

        bool operator<(const Node& other) const { return bound < other.bound; }
    };

    void load(const Node& node);
    /// Minimises the loaded node's dual function, from smooth to sharp, and rounds the result.
    void descend(Node& node, int sharpness, bool round_early);
    bool try_assignment(std::vector<int> user, const Prices& prices);
    Node around_best() const;
    void alternate_norms();
    void bound_by_tangents();
    void try_moves();
    void branch_and_bound(Node root);
    /// The constraint whose range raises the bound the most, and by about how many nats.
    std::pair<int, double> loosest_range(const Node& node) const;
    std::vector<Node> split(const Node& node) const;

    double good_enough() const { return d_best.rate * (1 + d_tolerance); }
    bool is_beaten(double bound) const { return bound <= d_options.rate_to_beat * nats_per_bit; }
    bool out_of_time() { return d_deadline.poll(); }
    /// Whether to go on, having used at most `part` of the work that the gap justifies.
    bool worth_going_on(double part = 1);

    const ScaledProblem& d_problem;
    const Options& d_options;
    Deadline d_deadline;
    Relaxation d_relaxation;
    double d_tolerance;
    double d_evaluation_work;
    double d_work = 0;
    bool d_is_whole_loaded = false;
    Powers d_best; ///< at first, silence
    double d_bound = std::numeric_limits<double>::infinity();
    double d_bound_at_norms = d_bound; ///< if the norms stayed as they are in the best allocation
    std::set<std::vector<int>> d_tried;
};

} // namespace gr::underlay::solver
