// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/rounding.h"

#include "solver/kernels.h"

#include <memory>
#include <numeric>

namespace gr::underlay::solver {
namespace {

/// Sweeps usually end sooner, when nothing changes. Without them, seeded problems lost up to 0.3%.
constexpr int most_sweeps = 8;

// These keep divisors above 0, for a row that nobody uses and a subcarrier that nobody holds.
constexpr double least_curvature = 1e-20;
constexpr double least_share = 1e-30;

/// A budget or constraint, in a quadratic model of the dual function.
struct Row {
    double price = 0;
    double excess = 0;    ///< use less capacity
    double curvature = 0; ///< how fast the use falls as the price rises
    double inverse_curvature = 0;

    /// The rate lost in moving the price, not below zero, until `extra` more use fits.
    double loss(double extra) const {
        const double over = excess + extra;
        const double change = std::max(over * inverse_curvature, -price);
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
        : d_tables(relaxation.tables()), d_rows(relaxation.prices().size()) {
        for (std::size_t i = 0; i < d_rows.size(); ++i) {
            d_rows[i].price = relaxation.prices()[i];
            d_rows[i].excess = -relaxation.capacities()[static_cast<Eigen::Index>(i)];
        }
        shortlist(relaxation.tables());
        build_model(relaxation);
    }

    std::vector<int> assignment() {
        // In turn, so that each choice makes up for the errors of the earlier ones.
        for (const int n : d_contested) {
            for (int c = d_first[n]; c < d_first[n + 1]; ++c)
                take(c, -d_candidates[c].share);
            choose(n);
        }
        for (int sweep = 0, changes = 1; sweep < most_sweeps && changes > 0; ++sweep) {
            changes = 0;
            for (const int n : d_contested) {
                const int before = d_chosen[n];
                take(before, -1);
                changes += choose(n) != before;
            }
        }
        std::vector<int> user(d_tables.stride, -1);
        for (int n = 0; n < d_tables.stride; ++n)
            if (d_first[n] < d_first[n + 1])
                user[n] = d_candidates[d_chosen[n]].user;
        return user;
    }

private:
    /// Lists the candidates, by subcarrier.
    void shortlist(Tables& tables) {
        const int stride = tables.stride;
        const std::unique_ptr<std::int32_t[]> entries(
            new std::int32_t[tables.size + Tables::max_lanes]);
        const std::size_t count =
            kernels::shortlist(tables, tables.shortlist_width(), entries.get());
        d_first.assign(stride + 1, 0);
        // The entries come user by user, so a running row spares a division for each.
        for (std::size_t e = 0, row = 0; e < count; ++e) {
            while (entries[e] - row >= std::size_t(stride))
                row += stride;
            ++d_first[entries[e] - row];
        }
        std::partial_sum(d_first.begin(), d_first.end(), d_first.begin());
        d_candidates.resize(count);
        int user = tables.users - 1;
        for (std::size_t e = count; e-- > 0;) {
            const auto i = static_cast<std::size_t>(entries[e]);
            while (i < tables.at(user))
                --user;
            d_candidates[--d_first[i - tables.at(user)]] = {
                user, i, std::max(tables.value[i], 0.0F), tables.budget[i] * tables.fraction[i],
                tables.share[i] + least_share};
        }
        d_chosen = d_first;
    }

    /// Starts from the shared subcarriers of the relaxation.
    void build_model(const Relaxation& relaxation) {
        const int limits = d_tables.limits;
        const double most_noise = 1 / relaxation.snr_floor();
        d_contested.reserve(d_tables.stride);
        d_uses.resize(d_candidates.size() * limits);
        for (int n = 0; n < d_tables.stride; ++n) {
            double shares = 0;
            for (int c = d_first[n]; c < d_first[n + 1]; ++c)
                shares += d_candidates[c].share;
            if (d_first[n + 1] - d_first[n] > 1)
                d_contested.push_back(n);
            for (int c = d_first[n]; c < d_first[n + 1]; ++c) {
                Candidate& candidate = d_candidates[c];
                candidate.share /= shares;
                const std::size_t i = candidate.entry;
                const double x = d_tables.fraction[i];
                if (x == 0)
                    continue;
                const double noise = d_tables.inverse_snr[i];
                const double water_level = std::min(noise, most_noise) + x;
                const double sensitivity =
                    water_level * (noise + x) / relaxation.weights()[candidate.user];
                const auto add_curvature = [&](Row& row, double rate) {
                    row.curvature += candidate.share * sensitivity * rate * rate;
                };
                add_curvature(d_rows[candidate.user], d_tables.budget[i]);
                for (int j = 0; j < limits; ++j) {
                    const std::size_t at = j * d_tables.size + i;
                    const double rate =
                        d_tables.linear[at] + (d_tables.curved ? d_tables.quadratic[at] * x : 0);
                    d_uses[std::size_t(c) * limits + j] = rate * x;
                    add_curvature(d_rows[d_tables.users + j], rate);
                }
                take(c, candidate.share);
            }
        }
        for (Row& row : d_rows) {
            row.curvature = std::max(row.curvature, least_curvature);
            row.inverse_curvature = 1 / row.curvature;
        }
    }

    double use(int c, int j) const { return d_uses[std::size_t(c) * d_tables.limits + j]; }

    void take(int c, double amount) {
        d_rows[d_candidates[c].user].excess += amount * d_candidates[c].budget;
        for (int j = 0; j < d_tables.limits; ++j)
            d_rows[d_tables.users + j].excess += amount * use(c, j);
    }

    /// Gives a subcarrier that is free in the model to the candidate that gains most.
    int choose(int n) {
        double best_gain = -std::numeric_limits<double>::infinity();
        for (int c = d_first[n]; c < d_first[n + 1]; ++c) {
            const Row& own = d_rows[d_candidates[c].user];
            double gain = d_candidates[c].value - own.loss(d_candidates[c].budget) + own.loss(0);
            for (int j = 0; j < d_tables.limits; ++j)
                gain -= d_rows[d_tables.users + j].loss(use(c, j));
            if (gain > best_gain) {
                best_gain = gain;
                d_chosen[n] = c;
            }
        }
        take(d_chosen[n], 1);
        return d_chosen[n];
    }

    const Tables& d_tables;
    std::vector<Row> d_rows;
    std::vector<Candidate> d_candidates;
    std::vector<double> d_uses; ///< (candidates, constraints)
    std::vector<int> d_first;   ///< where each subcarrier's candidates start
    std::vector<int> d_chosen;
    std::vector<int> d_contested;
};

} // namespace

std::vector<int> round_shares(Relaxation& relaxation) {
    return Rounding(relaxation).assignment();
}

} // namespace gr::underlay::solver
