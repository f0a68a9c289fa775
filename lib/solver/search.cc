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

/// Few subcarriers make single choices matter, and leave time to prove the best of them.
bool is_small(const Problem& problem) {
    return problem.subcarriers <= 24;
}

} // namespace

Search::Search(const ScaledProblem& problem, const Options& options)
    : problem_(problem), options_(options), relaxation_(problem),
      tolerance_(is_small(problem) ? 2e-5 : 5e-4),
      evaluation_work_(500 + 100.0 * problem.rows() +
                       (0.7 + 0.3 * problem.limits()) * double(relaxation_.tables().size)),
      best_(problem, std::vector<int>(problem.subcarriers, -1)) {}

void Search::run(const Prices& prices, const std::vector<int>& user) {
    Node root{bound_, prices, std::vector<NormRange>(problem_.limits()), {}};
    load(root);
    const Prices first = relaxation_.first_prices();
    const bool warm = prices.size() > 0 && prices.sum() < 10 * first.sum();
    if (!warm)
        root.prices = first;
    descend(root, warm ? warm_sharpness : cold_sharpness, true);
    bound_ = root.bound;
    work_ = 0;
    if (bound_ <= good_enough() || is_beaten(bound_))
        return;
    if (!user.empty())
        try_assignment(user, root.prices);
    if (problem_.has_cones) {
        settle_norms();
        bound_by_tangents();
    }
    try_moves();
    branch_and_bound(root);
}

void Search::load(const Node& node) {
    relaxation_.load(node.ranges);
    for (const Rule& rule : node.rules)
        for (int k = 0; k < problem_.users; ++k)
            if ((k == rule.user) != rule.reserved)
                relaxation_.bar(k, rule.subcarrier);
    work_ += evaluation_work_;
}

void Search::descend(Node& node, int sharpness, bool round_early) {
    const auto promising = [&] {
        return relaxation_.bound() > good_enough() && !is_beaten(relaxation_.bound());
    };
    const auto settled = [&] { return !promising() || out_of_time(); };
    const int before = relaxation_.evaluations();
    for (;; sharpness += 2) {
        relaxation_.set_sharpness(sharpness);
        const double tolerance =
            std::max(0.3 / (1 << sharpness) / (1 << sharpness), 0.1 * tolerance_);
        const Prices next = minimise(relaxation_, node.prices, {tolerance, 2e-7, 40, settled});
        const auto finished = [&] {
            // Sharpening lowers the bound by about the blur at most.
            const double wanted = relaxation_.bound() - good_enough();
            return settled() || sharpness >= last_sharpness ||
                   (sharpness >= warm_sharpness && relaxation_.blur() < 0.5 * wanted &&
                    relaxation_.blur() < 3e-3 * relaxation_.bound());
        };
        const bool near_enough = is_small(problem_) || loosest_range(node).second < 0.01 * best_.rate;
        if (promising() && (round_early ? finished() || sharpness >= warm_sharpness : finished() && near_enough)) {
            work_ += 2 * evaluation_work_;
            try_assignment(round_shares(relaxation_), node.prices);
        }
        if (finished())
            break;
        node.prices = next;
    }
    work_ += (relaxation_.evaluations() - before) * evaluation_work_;
    node.bound = std::min(node.bound, relaxation_.bound());
}

bool Search::try_assignment(std::vector<int> user, const Prices& prices) {
    user.resize(problem_.subcarriers);
    if (!tried_.insert(user).second)
        return false;
    Powers powers = best_powers(problem_, user, prices, best_.rate);
    work_ += powers.work;
    if (powers.rate <= best_.rate * (1 + 1e-9))
        return false;
    best_ = std::move(powers);
    return true;
}

Search::Node Search::around_best() const {
    Node node{bound_, best_.prices, std::vector<NormRange>(problem_.limits()), {}};
    for (int j = 0; j < problem_.limits(); ++j)
        if (problem_.scaled[j].is_cone())
            node.ranges[j] = {best_.norms[j], best_.norms[j]};
    return node;
}

void Search::settle_norms() {
    // Alternates between the best assignment for the norms, and the best norms for the assignment.
    for (double before = 0; best_.rate > before * (1 + 0.1 * tolerance_) && !out_of_time();) {
        before = best_.rate;
        Node node = around_best();
        load(node);
        descend(node, warm_sharpness, true);
        bound_at_norms_ = node.bound;
    }
}

void Search::bound_by_tangents() {
    if (best_.tangents.size() == 0 || bound_ <= good_enough() || out_of_time())
        return;
    Problem linear = problem_;
    std::vector<std::vector<double>> costs(problem_.limits());
    for (int j = 0; j < problem_.limits(); ++j) {
        const ScaledConstraint& constraint = problem_.scaled[j];
        for (int k = 0; k < problem_.users; ++k)
            for (int n = 0; n < problem_.subcarriers; ++n)
                costs[j].push_back(constraint.linear(problem_.index(k, n)) +
                                   constraint.deviation(problem_.index(k, n)) * best_.tangents(n, j));
        linear.constraints[j] = {costs[j].data(), 1};
    }
    const ScaledProblem scaled(linear);
    Relaxation relaxation(scaled);
    relaxation.load(std::vector<NormRange>(problem_.limits()));
    relaxation.set_sharpness(warm_sharpness);
    Prices prices = best_.prices;
    minimise(relaxation, prices, {1e-4, 2e-7, 20, [this] { return out_of_time(); }});
    bound_ = std::min(bound_, relaxation.bound());
}

void Search::try_moves() {
    constexpr double part_of_work = 0.5;
    for (bool improved = true; improved && worth_going_on(part_of_work);) {
        Expansion unused;
        load(around_best());
        relaxation_.set_sharpness(last_sharpness);
        relaxation_.expand(best_.prices, unused);
        work_ += 2 * evaluation_work_;
        if (!problem_.has_cones)
            bound_ = std::min(bound_, relaxation_.bound());
        improved = false;
        for (const Move& move : promising_moves(relaxation_.tables(), best_.user)) {
            if (improved || !worth_going_on(part_of_work))
                break;
            std::vector<int> user = best_.user;
            move.apply(user);
            improved = try_assignment(user, best_.prices);
        }
    }
}

void Search::branch_and_bound(Node root) {
    std::priority_queue<Node> open;
    root.bound = bound_;
    open.push(std::move(root));
    double closed_bound = 0;
    while (!open.empty() && worth_going_on()) {
        Node node = open.top();
        open.pop();
        if (node.bound <= good_enough()) {
            bound_ = std::max(closed_bound, node.bound);
            return;
        }
        const double rate_before = best_.rate;
        load(node);
        descend(node, warm_sharpness, false);
        std::vector<Node> children;
        if (node.bound > good_enough() && !is_beaten(node.bound))
            children = split(node);
        if (children.empty())
            closed_bound = std::max(closed_bound, node.bound);
        for (Node& child : children)
            open.push(std::move(child));
        bound_ = std::min(bound_, std::max(closed_bound, open.empty() ? 0 : open.top().bound));
        if (best_.rate > rate_before)
            try_moves();
    }
}

std::pair<int, double> Search::loosest_range(const Node& node) const {
    std::pair<int, double> loosest{-1, 0};
    for (int j = 0; j < problem_.limits(); ++j) {
        const auto [low, high] = node.ranges[j];
        const Norm norm = problem_.scaled[j].norm();
        const double error = (high - low) * (norm == Norm::l2 ? (high - low) / (high + low) / 4 : 1);
        // A wide range can hide that its constraint binds at all.
        const int row = problem_.users + j;
        const double price = std::max({node.prices[row], best_.prices[row], 1e-2 * best_.rate});
        if (norm != Norm::l1 && error * price > loosest.second)
            loosest = {j, error * price};
    }
    return loosest;
}

std::vector<Search::Node> Search::split(const Node& node) const {
    // The subcarrier with the most value in hands other than its main user's.
    const Tables& tables = relaxation_.tables();
    Rule contested{-1, -1, true};
    double most_shared = 0;
    for (int n = 0; n < problem_.subcarriers; ++n) {
        int holder = 0;
        double shares = 0;
        for (int k = 0; k < problem_.users; ++k) {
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
        most_shared > 0 ? 0.2 * (node.bound - best_.rate) : 1e-7 * node.bound;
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

bool Search::out_of_time() {
    if (!timed_out_ && std::isfinite(options_.time_limit)) {
        const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start_;
        timed_out_ = spent.count() >= options_.time_limit;
    }
    timed_out_ = timed_out_ || (options_.interrupted && options_.interrupted());
    return timed_out_;
}

bool Search::worth_going_on(double part) {
    if (bound_ <= good_enough() || is_beaten(bound_) || out_of_time())
        return false;
    // The work for a gap of 0.1%. It grows with the square of the gap, up to a ceiling.
    // Beyond small problems, the part of the gap that is owed to wide ranges of the norms says
    // little about the rate, so those get a fixed allowance.
    const bool small = is_small(problem_);
    const double usual = small ? 1e7 : 5e4 + 20 * evaluation_work_;
    const double gap = 1e3 * (1 - best_.rate / (small ? bound_ : std::min(bound_, bound_at_norms_)));
    const double least = problem_.has_cones ? 20 : 0.25;
    const double allowed = std::min(usual * std::max(gap * gap, least), 5e7 + 500 * evaluation_work_);
    return work_ < part * options_.effort * allowed;
}

} // namespace gr::underlay::solver
