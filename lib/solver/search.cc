// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/search.h"

#include "solver/moves.h"
#include "solver/rounding.h"

#include <queue>
#include <utility>

namespace gr::underlay::solver {
namespace {

// The figures below are from seeded problems of 3 x 6 to 32 x 273, with and without each term.

// The continuation, in log2 of the smoothing's q. A smooth dual converges from afar, and a sharp
// one gives a tight bound. Prices that are already close can start sharper.
constexpr int cold_sharpness = 3;
constexpr int warm_sharpness = 5;
/// A small problem, or one with cones, takes short steps, has no limit on its reach, and rounds
/// each stage: the further assignments gained it up to 0.5% of rate. Any other is hurried.
constexpr int sharpness_step = 2, hurried_sharpness_step = 3;
/// A ratio of floats to the power 2^15 has only two to three digits left.
constexpr int last_sharpness = 15;

// The relative gap at which the search ends. It is half of optimal_gap, so that an early end is
// reported as optimal. Small problems can afford to come closer.
constexpr double usual_tolerance = optimal_gap / 2;
constexpr double small_tolerance = 2e-5;
/// Inner iterations stop at this share of that tolerance, so that they use up little of it.
constexpr double inner_tolerance_share = 0.1;

// Newton's method at one sharpness. A tolerance of this / q^2 spares steps that the next stage
// would undo, and the limit on evaluations hands a slow stage on to the next.
constexpr double stage_accuracy = 0.3;
constexpr int stage_evaluations = 40;
/// A price that moves by 1 / q changes its user's shares by about a factor of e, so a step reaches
/// this / q. Without that limit, problems in which the budgets bind took 40% more evaluations.
constexpr double stage_reach = 8;
constexpr double float_resolution = 2e-7; // two units of rounding in single precision

// A further stage is run only if it could lower the bound by this share of the gap. That is taken
// as at least a share of the tolerance, and at most 0.3%, since a first rounding can be poor.
constexpr double useful_gap_share = 0.5;
constexpr double useful_tolerance_share = 0.2;
constexpr double most_useful_decrease = 3e-3;

/// A stage before the last is rounded only if its smoothing raises the dual by less than this many
/// tolerances. Otherwise so many subcarriers are shared that the rounding would not end the search.
constexpr double most_rounded_smoothing = 4;

// A warm start is used if its prices sum to within these multiples of the first guess. Taking any
// prices cost 13% more evaluations where they came from an unrelated problem.
constexpr double least_warm_ratio = 1e-2;
constexpr double most_warm_ratio = 10;

/// A node of a large problem is rounded only if its ranges raise the bound by less than this share
/// of the rate. Rounding every node left a mean gap of 0.18% instead of 0.16% at 8 x 52.
constexpr double most_rounded_range_error = 0.01;
/// A wide range can hide that its constraint binds, so its price counts as at least this share of
/// the rate. That takes more evaluations, but cut the mean gap at 128 x 8 from 0.24% to 0.01%.
constexpr double least_range_price = 1e-2;
// A range is halved, rather than a subcarrier split, if it explains this share of a node's gap. If
// no subcarrier is shared, it is halved until its effect is lost in single precision.
constexpr double range_gap_share = 0.2;
constexpr double least_range_error = 1e-7;

// The bound by tangents is one short solve from nearly optimal prices. Without it, the mean gap at
// 32 x 273 was 0.32% instead of 0.20%.
constexpr double tangent_tolerance = optimal_gap / 10;
constexpr int tangent_evaluations = 20;

/// The local search gained up to 0.3% of rate, but cannot lower the bound as branching does. So it
/// gets this share of the work.
constexpr double local_search_share = 0.5;

// The work allowed at a gap of optimal_gap, in the unit of Powers::work: about 10 ms for a small
// problem, and otherwise about 20 evaluations. These trade time for the gap.
constexpr double small_work = 1e7;
constexpr double usual_fixed_work = 5e4;
constexpr double usual_evaluations = 20;
/// Cones get at least this multiple, since their bound closes only by branching on the norms.
/// Without it they took under half the time, but the mean gap at 8 x 52 was 0.37% instead of 0.16%.
constexpr double least_cone_work = 20;
// The ceiling at any gap: about 50 ms and 500 evaluations, and never above a second.
constexpr double most_fixed_work = 5e7;
constexpr double most_evaluations = 500;
constexpr double most_work = 1e9;

/// The cost of one evaluation of the dual with its Newton step, in the unit of Powers::work.
double evaluation_work(const ScaledProblem& problem, const Tables& tables) {
    constexpr double fixed = 500;
    constexpr double per_row = 100;
    constexpr double cubed_rows_per_unit = 50; // Cholesky's factorisation
    constexpr double per_entry = 0.7;
    constexpr double per_entry_and_limit = 0.3;
    return fixed + per_row * problem.rows() + std::pow(problem.rows(), 3) / cubed_rows_per_unit +
           (per_entry + per_entry_and_limit * problem.limits()) * double(tables.size);
}

} // namespace

Search::Search(const ScaledProblem& problem, const Options& options)
    : d_problem(problem), d_options(options), d_deadline(options), d_relaxation(problem),
      d_tolerance(problem.is_small() ? small_tolerance : usual_tolerance),
      d_evaluation_work(evaluation_work(problem, d_relaxation.tables())),
      d_best(problem, std::vector<int>(problem.subcarriers, -1)) {}

void Search::run(const Prices& prices, const std::vector<int>& user) {
    Node root{d_bound, prices, std::vector<NormRange>(d_problem.limits()), {}};
    load(root);
    const Prices first = d_relaxation.first_prices();
    const bool warm = prices.sum() > least_warm_ratio * first.sum() &&
                      prices.sum() < most_warm_ratio * first.sum();
    if (!warm)
        root.prices = first;
    descend(root, warm ? warm_sharpness : cold_sharpness, true);
    d_bound = root.bound;
    d_work = 0;
    if (d_bound <= good_enough() || is_beaten(d_bound))
        return;
    if (!user.empty())
        try_assignment(user, root.prices);
    if (d_problem.has_cones) {
        alternate_norms();
        bound_by_tangents();
    }
    try_moves();
    branch_and_bound(root);
}

void Search::load(const Node& node) {
    // Without cones and rules, all nodes have the same tables.
    const bool is_whole = !d_problem.has_cones && node.rules.empty();
    if (!std::exchange(d_is_whole_loaded, is_whole) || !is_whole)
        d_relaxation.load(node.ranges);
    for (const Rule& rule : node.rules)
        for (int k = 0; k < d_problem.users; ++k)
            if ((k == rule.user) != rule.reserved)
                d_relaxation.bar(k, rule.subcarrier);
    d_work += d_evaluation_work;
}

void Search::descend(Node& node, int sharpness, bool round_early) {
    const auto promising = [&] {
        return d_relaxation.bound() > good_enough() && !is_beaten(d_relaxation.bound());
    };
    const auto settled = [&] { return !promising() || out_of_time(); };
    const int before = d_relaxation.evaluations();
    const bool is_hurried = !d_problem.is_small() && !d_problem.has_cones;
    const int step = is_hurried ? hurried_sharpness_step : sharpness_step;
    for (;; sharpness = std::min(sharpness + step, last_sharpness)) {
        d_relaxation.set_sharpness(sharpness);
        const double accuracy = stage_accuracy / (1 << sharpness) / (1 << sharpness);
        const double tolerance = std::max(accuracy, inner_tolerance_share * d_tolerance);
        const Prices next =
            minimise(d_relaxation, node.prices,
                     {tolerance, float_resolution, stage_evaluations, settled,
                      is_hurried ? stage_reach / (1 << sharpness) : HUGE_VAL, d_problem.users});
        const auto finished = [&] {
            // Further stages can lower the bound by about the share `room` at most.
            const double bound = d_relaxation.bound();
            const double room = d_relaxation.smoothing_error() / bound + accuracy;
            const double useful =
                std::clamp(useful_gap_share * (1 - good_enough() / bound),
                           useful_tolerance_share * d_tolerance, most_useful_decrease);
            return settled() || sharpness >= last_sharpness ||
                   (sharpness >= warm_sharpness && room < useful);
        };
        bool last = finished();
        const bool near_enough = d_problem.is_small() || loosest_range(node).second <
                                                             most_rounded_range_error * d_best.rate;
        const bool is_sharp =
            sharpness >= warm_sharpness &&
            (!is_hurried || d_relaxation.smoothing_error() <
                                most_rounded_smoothing * d_tolerance * d_relaxation.bound());
        const bool due = round_early ? last || is_sharp : last && near_enough;
        if (due && promising()) {
            d_work += 2 * d_evaluation_work;
            try_assignment(round_shares(d_relaxation), node.prices);
            last = last || finished();
        }
        if (last)
            break;
        node.prices = next;
    }
    d_work += (d_relaxation.evaluations() - before) * d_evaluation_work;
    node.bound = std::min(node.bound, d_relaxation.bound());
}

bool Search::try_assignment(std::vector<int> user, const Prices& prices) {
    user.resize(d_problem.subcarriers);
    if (!d_tried.insert(user).second)
        return false;
    Powers powers = best_powers(d_problem, user, prices, d_best.rate);
    d_work += powers.work;
    if (powers.rate <= d_best.rate * (1 + negligible_gain))
        return false;
    d_best = std::move(powers);
    return true;
}

Search::Node Search::around_best() const {
    Node node{d_bound, d_best.prices, std::vector<NormRange>(d_problem.limits()), {}};
    for (int j = 0; j < d_problem.limits(); ++j)
        if (d_problem.scaled[j].is_cone())
            node.ranges[j] = {d_best.norms[j], d_best.norms[j]};
    return node;
}

void Search::alternate_norms() {
    // Alternates between the best assignment for the norms, and the best norms for the assignment.
    for (double before = 0;
         d_best.rate > before * (1 + inner_tolerance_share * d_tolerance) && !out_of_time();) {
        before = d_best.rate;
        Node node = around_best();
        load(node);
        descend(node, warm_sharpness, true);
        d_bound_at_norms = node.bound;
    }
}

void Search::bound_by_tangents() {
    // A norm lies above its tangent plane. So the tangents at the best allocation give a relaxation
    // with linear constraints, whose dual is a bound too.
    if (d_best.tangents.size() == 0 || d_bound <= good_enough() || out_of_time())
        return;
    Problem linear = d_problem;
    std::vector<std::vector<double>> costs(d_problem.limits());
    for (int j = 0; j < d_problem.limits(); ++j) {
        const ScaledConstraint& constraint = d_problem.scaled[j];
        for (int k = 0; k < d_problem.users; ++k)
            for (int n = 0; n < d_problem.subcarriers; ++n)
                costs[j].push_back(constraint.linear(d_problem.index(k, n)) +
                                   constraint.deviation(d_problem.index(k, n)) *
                                       d_best.tangents(n, j));
        linear.constraints[j] = {costs[j].data(), 1};
    }
    const ScaledProblem scaled(linear);
    Relaxation relaxation(scaled);
    relaxation.load(std::vector<NormRange>(d_problem.limits()));
    relaxation.set_sharpness(warm_sharpness);
    Prices prices = d_best.prices;
    minimise(relaxation, prices, {tangent_tolerance, float_resolution, tangent_evaluations, [this] {
                                      return out_of_time();
                                  }});
    d_bound = std::min(d_bound, relaxation.bound());
}

void Search::try_moves() {
    for (bool improved = true; improved && worth_going_on(local_search_share);) {
        load(around_best());
        d_relaxation.set_sharpness(last_sharpness);
        d_relaxation.price_all(d_best.prices);
        d_work += 2 * d_evaluation_work;
        if (!d_problem.has_cones)
            d_bound = std::min(d_bound, d_relaxation.bound());
        improved = false;
        for (const Move& move : promising_moves(d_relaxation.tables(), d_best.user)) {
            if (improved || !worth_going_on(local_search_share))
                break;
            std::vector<int> user = d_best.user;
            move.apply(user);
            improved = try_assignment(user, d_best.prices);
        }
    }
}

void Search::branch_and_bound(Node root) {
    std::priority_queue<Node> open;
    root.bound = d_bound;
    open.push(std::move(root));
    double closed_bound = 0;
    while (!open.empty() && worth_going_on()) {
        Node node = open.top();
        open.pop();
        if (node.bound <= good_enough()) {
            d_bound = std::max(closed_bound, node.bound);
            return;
        }
        load(node);
        descend(node, warm_sharpness, false);
        std::vector<Node> children;
        if (node.bound > good_enough() && !is_beaten(node.bound))
            children = split(node);
        if (children.empty())
            closed_bound = std::max(closed_bound, node.bound);
        for (Node& child : children)
            open.push(std::move(child));
        d_bound = std::min(d_bound, std::max(closed_bound, open.empty() ? 0 : open.top().bound));
    }
}

std::pair<int, double> Search::loosest_range(const Node& node) const {
    std::pair<int, double> loosest{-1, 0};
    for (int j = 0; j < d_problem.limits(); ++j) {
        const auto [low, high] = node.ranges[j];
        const Norm norm = d_problem.scaled[j].norm();
        const double error =
            (high - low) * (norm == Norm::l2 ? (high - low) / (high + low) / 4 : 1);
        const int row = d_problem.users + j;
        const double price =
            std::max({node.prices[row], d_best.prices[row], least_range_price * d_best.rate});
        if (norm != Norm::l1 && error * price > loosest.second)
            loosest = {j, error * price};
    }
    return loosest;
}

std::vector<Search::Node> Search::split(const Node& node) const {
    // The most fractional subcarrier: that with the most value held by others than its best user.
    const Tables& tables = d_relaxation.tables();
    Rule contested{-1, -1, true};
    double most_shared = 0;
    for (int n = 0; n < d_problem.subcarriers; ++n) {
        int holder = 0;
        double shares = 0;
        for (int k = 0; k < d_problem.users; ++k) {
            shares += tables.share[tables.at(k, n)];
            holder = tables.value[tables.at(k, n)] == tables.best[n] ? k : holder;
        }
        const double held = tables.share[tables.at(holder, n)];
        if (shares > held && tables.best[n] * (1 - held / shares) > most_shared) {
            most_shared = tables.best[n] * (1 - held / shares);
            contested = {n, holder, true};
        }
    }

    const auto [loosest, range_error] = loosest_range(node);
    std::vector<Node> children(2, node);
    const double worth_halving = most_shared > 0 ? range_gap_share * (node.bound - d_best.rate)
                                                 : least_range_error * node.bound;
    if (range_error > worth_halving) {
        const auto [low, high] = node.ranges[loosest];
        children[0].ranges[loosest].high = children[1].ranges[loosest].low = (low + high) / 2;
    } else if (most_shared > 0) {
        children[0].rules.push_back(contested);
        contested.reserved = false;
        children[1].rules.push_back(contested);
    } else {
        children.clear();
    }
    return children;
}

bool Search::worth_going_on(double part) {
    if (d_bound <= good_enough() || is_beaten(d_bound) || out_of_time())
        return false;
    // The work allowed grows with the square of the gap, up to a ceiling. In a large problem, the
    // part of the gap that comes from wide ranges of the norms says little about the rate, and is
    // left out. Counting it took up to 23% more evaluations for under 0.01% of mean rate.
    const bool small = d_problem.is_small();
    const double usual =
        small ? small_work : usual_fixed_work + usual_evaluations * d_evaluation_work;
    const double gap =
        (1 - d_best.rate / (small ? d_bound : std::min(d_bound, d_bound_at_norms))) / optimal_gap;
    const double least = d_problem.has_cones ? least_cone_work : 0;
    const double allowed =
        std::min({usual * std::max(gap * gap, least),
                  most_fixed_work + most_evaluations * d_evaluation_work, most_work});
    return d_work < part * d_options.effort * allowed;
}

} // namespace gr::underlay::solver
