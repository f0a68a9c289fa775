// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/problem.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::solver {

constexpr double nats_per_bit = 0.6931471805599453;

/// Entries that allow less power than this are left out, so that its inverse stays finite.
constexpr double least_power = 1e-200;
/// The range of an entry's SNR in which it and its inverse fit the kernels' single precision.
/// Weaker entries are left out, and stronger ones refused.
constexpr double least_snr = 1e-30;
constexpr double most_snr = 1e30;
/// A limit of 0 is taken as this. An entry with any usual cost then gets less than least_power.
constexpr double least_limit = 1e-290;

/// The least typical price, as a share of the largest. It serves users who can earn nothing.
constexpr double least_typical_share = 1e-12;
/// The relative accuracy of a power problem's rate. A smaller gain is not an improvement.
constexpr double negligible_gain = 1e-9;

/// A constraint divided by its limit: linear . p + norm(deviation * p) <= 1, with the plain
/// l2 or maximum norm. An l1 constraint is all linear.
class ScaledConstraint {
public:
    ScaledConstraint(const Constraint& constraint, int subcarriers)
        : d_cost(constraint.cost), d_spread(constraint.spread ? constraint.spread : d_cost),
          d_cost_scale(1 / std::max(constraint.limit, least_limit)),
          d_norm(constraint.spread && constraint.kappa > 0 ? constraint.norm : Norm::l1) {
        const double scale = constraint.spread ? constraint.kappa * d_cost_scale : 0;
        if (d_norm == Norm::l1)
            d_l1_scale = scale;
        else
            d_cone_scale = d_norm == Norm::l2 ? scale : scale * std::sqrt(subcarriers);
    }

    Norm norm() const { return d_norm; }
    bool is_cone() const { return d_norm != Norm::l1; }
    double linear(std::size_t i) const {
        return d_cost[i] * d_cost_scale + d_spread[i] * d_l1_scale;
    }
    double deviation(std::size_t i) const { return d_spread[i] * d_cone_scale; }

private:
    const double* d_cost;
    const double* d_spread;
    double d_cost_scale;
    double d_l1_scale = 0;
    double d_cone_scale = 0;
    Norm d_norm;
};

/// A problem with its constraints scaled. Its rows are the K budgets, then the constraints.
struct ScaledProblem : Problem {
    explicit ScaledProblem(const Problem& problem) : Problem(problem) {
        for (const Constraint& constraint : constraints) {
            scaled.emplace_back(constraint, subcarriers);
            has_cones = has_cones || scaled.back().is_cone();
        }
    }

    int limits() const { return static_cast<int>(scaled.size()); }
    int rows() const { return users + limits(); }

    std::vector<ScaledConstraint> scaled;
    bool has_cones = false;
};

} // namespace gr::underlay::solver
