// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/rounding.h"

#include "solver/kernels.h"

#include <memory>
#include <numeric>

namespace gr::underlay::solver {
namespace {

/// A budget or constraint, in a quadratic model of the dual function.
struct Row {
    double price = 0;
    double excess = 0;    ///< use less capacity
    double curvature = 0; ///< how fast the use falls as the price rises
    double least_curvature = 1e-20;
    double stiffness = 0; ///< 1 / curvature

    /// The rate lost in moving the price, not below zero, until `extra` more use fits.
    double loss(double extra) const {
        const double over = excess + extra;
        const double change = std::max(over * stiffness, -price);
        return change * (over - curvature * change / 2);
    }
};

struct Candidate {
    int user;
    std::size_t entry;
    double value;
    double budget; ///< the share of its user's budget that it would take
    double share;  ///< of its subcarrier
};

class Rounding {
public:
    explicit Rounding(Relaxation& relaxation)
        : tables_(relaxation.tables()), rows_(relaxation.prices().size()) {
        for (std::size_t i = 0; i < rows_.size(); ++i) {
            rows_[i].price = relaxation.prices()[i];
            rows_[i].excess = -relaxation.capacities()[static_cast<Eigen::Index>(i)];
        }
        shortlist(relaxation.tables());
        build_model(relaxation);
    }

    std::vector<int> assignment() {
        // In turn, so that each choice makes up for the errors of the earlier ones.
        for (const int n : contested_) {
            for (int c = first_[n]; c < first_[n + 1]; ++c)
                take(c, -candidates_[c].share);
            choose(n);
        }
        for (int sweep = 0, changes = 1; sweep < 8 && changes > 0; ++sweep) {
            changes = 0;
            for (const int n : contested_) {
                const int before = chosen_[n];
                take(before, -1);
                changes += choose(n) != before;
            }
        }
        std::vector<int> user(tables_.stride, -1);
        for (int n = 0; n < tables_.stride; ++n)
            if (first_[n] < first_[n + 1])
                user[n] = candidates_[chosen_[n]].user;
        return user;
    }

private:
    /// Lists the candidates, by subcarrier.
    void shortlist(Tables& tables) {
        const int stride = tables.stride;
        const float width = std::clamp(0.5F * float(tables.users) / float(stride), 0.02F, 0.3F);
        const std::unique_ptr<std::int32_t[]> entries(
            new std::int32_t[tables.size + Tables::max_lanes]);
        const std::size_t count = kernels::shortlist(tables, width, entries.get());
        first_.assign(stride + 1, 0);
        for (std::size_t e = 0; e < count; ++e)
            ++first_[entries[e] % stride];
        std::partial_sum(first_.begin(), first_.end(), first_.begin());
        candidates_.resize(count);
        for (std::size_t e = count; e-- > 0;) {
            const std::int32_t i = entries[e];
            candidates_[--first_[i % stride]] = {
                i / stride, static_cast<std::size_t>(i), std::max(tables.value[i], 0.0F),
                tables.budget[i] * tables.fraction[i], tables.share[i] + 1e-30};
        }
        chosen_ = first_;
    }

    /// Starts from the shared subcarriers of the relaxation.
    void build_model(const Relaxation& relaxation) {
        const int limits = tables_.limits;
        const double most_noise = 1 / relaxation.snr_floor();
        uses_.resize(candidates_.size() * limits);
        for (int n = 0; n < tables_.stride; ++n) {
            double shares = 0;
            for (int c = first_[n]; c < first_[n + 1]; ++c)
                shares += candidates_[c].share;
            if (first_[n + 1] - first_[n] > 1)
                contested_.push_back(n);
            for (int c = first_[n]; c < first_[n + 1]; ++c) {
                Candidate& candidate = candidates_[c];
                candidate.share /= shares;
                const std::size_t i = candidate.entry;
                const double x = tables_.fraction[i];
                if (x == 0)
                    continue;
                const double noise = tables_.inverse_snr[i];
                const double level = std::min(noise, most_noise) + x;
                const double give = level * (noise + x) / relaxation.weights()[candidate.user];
                const auto bend = [&](Row& row, double rate) {
                    row.curvature += candidate.share * give * rate * rate;
                    row.least_curvature = std::max(row.least_curvature, give * rate * rate);
                };
                bend(rows_[candidate.user], tables_.budget[i]);
                for (int j = 0; j < limits; ++j) {
                    const std::size_t at = j * tables_.size + i;
                    const double rate =
                        tables_.linear[at] + (tables_.curved ? tables_.quadratic[at] * x : 0);
                    uses_[std::size_t(c) * limits + j] = rate * x;
                    bend(rows_[tables_.users + j], rate);
                }
                take(c, candidate.share);
            }
        }
        for (Row& row : rows_) {
            row.curvature = std::max(row.curvature, row.least_curvature);
            row.stiffness = 1 / row.curvature;
        }
    }

    double use(int c, int j) const { return uses_[std::size_t(c) * tables_.limits + j]; }

    void take(int c, double amount) {
        rows_[candidates_[c].user].excess += amount * candidates_[c].budget;
        for (int j = 0; j < tables_.limits; ++j)
            rows_[tables_.users + j].excess += amount * use(c, j);
    }

    /// Gives a subcarrier that is free in the model to the candidate that gains most.
    int choose(int n) {
        double best_gain = -std::numeric_limits<double>::infinity();
        for (int c = first_[n]; c < first_[n + 1]; ++c) {
            const Row& own = rows_[candidates_[c].user];
            double gain = candidates_[c].value - own.loss(candidates_[c].budget) + own.loss(0);
            for (int j = 0; j < tables_.limits; ++j)
                gain -= rows_[tables_.users + j].loss(use(c, j));
            if (gain > best_gain) {
                best_gain = gain;
                chosen_[n] = c;
            }
        }
        take(chosen_[n], 1);
        return chosen_[n];
    }

    const Tables& tables_;
    std::vector<Row> rows_;
    std::vector<Candidate> candidates_;
    std::vector<double> uses_; ///< (candidates, constraints)
    std::vector<int> first_;   ///< where each subcarrier's candidates start
    std::vector<int> chosen_;
    std::vector<int> contested_;
};

} // namespace

std::vector<int> round_shares(Relaxation& relaxation) {
    return Rounding(relaxation).assignment();
}

} // namespace gr::underlay::solver
