// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/problem.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::solver {

constexpr double nats_per_bit = 0.6931471805599453;

/// Entries that allow less power or SNR than this are left out.
constexpr double least_power = 1e-200;
constexpr double least_snr = 1e-30;

/// A constraint divided by its limit: linear . p + norm(deviation * p) <= 1, with the plain
/// l2 or maximum norm. An l1 constraint is all linear.
class ScaledConstraint {
public:
    ScaledConstraint(const Constraint& constraint, int subcarriers)
        : cost_(constraint.cost), spread_(constraint.spread ? constraint.spread : cost_),
          cost_scale_(1 / std::max(constraint.limit, 1e-290)),
          norm_(constraint.spread && constraint.kappa > 0 ? constraint.norm : Norm::l1) {
        const double scale = constraint.spread ? constraint.kappa * cost_scale_ : 0;
        if (norm_ == Norm::l1)
            l1_scale_ = scale;
        else
            cone_scale_ = norm_ == Norm::l2 ? scale : scale * std::sqrt(subcarriers);
    }

    Norm norm() const { return norm_; }
    double limit() const { return 1 / cost_scale_; }
    bool is_cone() const { return norm_ != Norm::l1; }
    double linear(std::size_t i) const { return cost_[i] * cost_scale_ + spread_[i] * l1_scale_; }
    double deviation(std::size_t i) const { return spread_[i] * cone_scale_; }

private:
    const double* cost_;
    const double* spread_;
    double cost_scale_;
    double l1_scale_ = 0;
    double cone_scale_ = 0;
    Norm norm_;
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
