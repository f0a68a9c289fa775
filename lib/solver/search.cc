// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/search.h"

#include "solver/moves.h"
#include "solver/rounding.h"

#include <queue>

namespace gr::underlay::solver {
namespace {

constexpr int cold_sharpness = 3;
constexpr int warm_sharpness = 5;
constexpr int last_sharpness = 15;

} // namespace

Search::Search(const ScaledProblem& problem, const Options& options)
    : d_problem(problem), d_options(options), d_deadline(options), d_relaxation(problem),
      d_tolerance(problem.is_small() ? 2e-5 : 5e-4),
      d_evaluation_work(500 + 100.0 * problem.rows() + std::pow(problem.rows(), 3) / 50 +
                        (0.7 + 0.3 * problem.limits()) * double(d_relaxation.tables().size)),
      d_best(problem, std::vector<int>(problem.subcarriers, -1)) {}

void Search::run(const Prices& prices, const std::vector<int>& user) {
    Node root{d_bound, prices, std::vector<NormRange>(d_problem.limits()), {}};
    load(root);
    const Prices first = d_relaxation.first_prices();
    // Prices of quite another size come from quite another problem.
    const bool warm = prices.sum() > 1e-2 * first.sum() && prices.sum() < 10 * first.sum();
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
        settle_norms();
        bound_by_tangents();
    }
    try_moves();
    branch_and_bound(root);
}

void Search::load(const Node& node) {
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
    for (;; sharpness += 2) {
        d_relaxation.set_sharpness(sharpness);
        const double accuracy = 0.3 / (1 << sharpness) / (1 << sharpness);
        const double tolerance = std::max(accuracy, 0.1 * d_tolerance);
        const Prices next = minimise(d_relaxation, node.prices, {tolerance, 2e-7, 40, settled});
        const auto finished = [&] {
            // Going on lowers the bound by about the part `room` at most.
            const double bound = d_relaxation.bound();
            const double room = d_relaxation.blur() / bound + accuracy;
            const double useful =
                std::clamp(0.5 * (1 - good_enough() / bound), 0.2 * d_tolerance, 3e-3);
            return settled() || sharpness >= last_sharpness ||
                   (sharpness >= warm_sharpness && room < useful);
        };
        bool last = finished();
        // Rounding within wide ranges of the norms rarely pays, unless it is cheap.
        const bool near_enough =
            d_problem.is_small() || loosest_range(node).second < 0.01 * d_best.rate;
        const bool due = round_early ? last || sharpness >= warm_sharpness : last && near_enough;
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
    if (powers.rate <= d_best.rate * (1 + 1e-9))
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

void Search::settle_norms() {
    // Alternates between the best assignment for the norms, and the best norms for the assignment.
    for (double before = 0; d_best.rate > before * (1 + 0.1 * d_tolerance) && !out_of_time();) {
        before = d_best.rate;
        Node node = around_best();
        load(node);
        descend(node, warm_sharpness, true);
        d_bound_at_norms = node.bound;
    }
}

void Search::bound_by_tangents() {
    // Linear costs that touch the cones at the best allocation relax all of them at once.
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
    minimise(relaxation, prices, {1e-4, 2e-7, 20, [this] { return out_of_time(); }});
    d_bound = std::min(d_bound, relaxation.bound());
}

void Search::try_moves() {
    constexpr double part_of_work = 0.5;
    for (bool improved = true; improved && worth_going_on(part_of_work);) {
        Expansion unused;
        load(around_best());
        d_relaxation.set_sharpness(last_sharpness);
        d_relaxation.expand(d_best.prices, unused);
        d_work += 2 * d_evaluation_work;
        if (!d_problem.has_cones)
            d_bound = std::min(d_bound, d_relaxation.bound());
        improved = false;
        for (const Move& move : promising_moves(d_relaxation.tables(), d_best.user)) {
            if (improved || !worth_going_on(part_of_work))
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
        // A wide range can hide that its constraint binds at all.
        const int row = d_problem.users + j;
        const double price = std::max({node.prices[row], d_best.prices[row], 1e-2 * d_best.rate});
        if (norm != Norm::l1 && error * price > loosest.second)
            loosest = {j, error * price};
    }
    return loosest;
}

std::vector<Search::Node> Search::split(const Node& node) const {
    // The subcarrier with the most value in hands other than its main user's.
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

    const auto [loosest, given_away] = loosest_range(node);
    std::vector<Node> children(2, node);
    const double worth_halving =
        most_shared > 0 ? 0.2 * (node.bound - d_best.rate) : 1e-7 * node.bound;
    if (given_away > worth_halving) {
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
    // The usual work is that for a gap of 0.1%. It grows with the square of the gap, to a ceiling.
    // Beyond small problems, the part of the gap that is owed to wide ranges of the norms says
    // little about the rate, so those get a fixed allowance.
    const bool small = d_problem.is_small();
    const double usual = small ? 1e7 : 5e4 + 20 * d_evaluation_work;
    const double gap =
        1e3 * (1 - d_best.rate / (small ? d_bound : std::min(d_bound, d_bound_at_norms)));
    const double least = d_problem.has_cones ? 20 : 0;
    const double allowed =
        std::min({usual * std::max(gap * gap, least), 5e7 + 500 * d_evaluation_work, 1e9});
    return d_work < part * d_options.effort * allowed;
}

} // namespace gr::underlay::solver
