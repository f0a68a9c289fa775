// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/interior_point.h"

#include <Eigen/Cholesky>

namespace gr::underlay::solver {
namespace {

using Array = Eigen::ArrayXd;

// The start must be strictly feasible. It uses at most 0.4 of any row, and the variable of a
// maximum norm lies above that norm by a factor and an offset: 1.5 * 0.4 + 0.05 is below 1.
constexpr double start_usage = 0.4;
constexpr double start_norm_factor = 1.5;
constexpr double start_norm_offset = 0.05;

// It stops at this duality gap, relative to the worth of the power in use, and this residual of the
// rows. Both are well below the least gain for which the search changes an assignment.
constexpr double gap_tolerance = 1e-10;
constexpr double residual_tolerance = 1e-9;
/// At this gap, rounding errors prevent any further fall of the residual.
constexpr double rounding_gap = 1e-13;
/// Bounds the time if rounding prevents convergence. The caller makes any result feasible.
constexpr int most_iterations = 100;

// The centring parameter is (1 - the last step's length)^2 within these limits: a long step allows
// a fast cut of the gap, and a short one shows that the iterate must return to the central path.
constexpr double least_centring = 0.03;
constexpr double most_centring = 0.5;
constexpr double first_length = 0.5;
/// The usual fraction-to-the-boundary rule, which keeps slacks and multipliers positive.
constexpr double boundary_fraction = 0.99;

// A power is taken as 0 if it is this small and the multiplier of x >= 0 is this share of its
// marginal rate, for then only the barrier keeps it above 0.
constexpr double inactive_power = 1e-5;
constexpr double inactive_multiplier_share = 1e-3;
/// Keeps the inverse square of an l2 norm finite.
constexpr double least_norm = 1e-100;

/// Inequalities: each has a positive slack and a positive multiplier.
struct Inequalities {
    Array slack, multiplier, slack_step, multiplier_step;

    void start(const Array& first_slack, double product) {
        slack = first_slack;
        multiplier = product / slack;
    }

    /// Sets the multipliers' Newton step toward slack * multiplier = target, given `slack_step`.
    /// Returns 1 / the longest step that keeps both positive.
    double complete_step(double target) {
        multiplier_step = (target - multiplier * (slack + slack_step)) / slack;
        return -(slack_step / slack).min(multiplier_step / multiplier).minCoeff();
    }

    void move(double length) {
        slack += length * slack_step;
        multiplier += length * multiplier_step;
    }
};

/// Each cone's norm is a variable t. The maximum norm is deviation * x <= t on each entry. The l2
/// norm is |deviation * x|^2 / (2 t) + t / 2, with t reset to the norm before each step. So the
/// Hessian in x is diagonal, and x can be eliminated, which leaves the prices and the norms.
class InteriorPoint {
public:
    explicit InteriorPoint(const PowerProblem& powers)
        : d_powers(powers), d_users(powers.problem.users), d_limits(powers.problem.limits()),
          d_rows(d_users + d_limits), d_weight(powers.size()), d_noise(powers.size()),
          d_norms(Array::Zero(d_limits)), d_peaks(d_limits),
          d_columns(powers.size(), 2 * d_limits) {
        const int size = powers.size();
        const double load = powers.usage(Eigen::VectorXd::Ones(size)).maxCoeff();
        const Array x = Array::Constant(size, start_usage / std::max(load, 1.0));
        for (int n = 0; n < size; ++n) {
            d_weight[n] = powers.entries[n].weight;
            d_noise[n] = powers.entries[n].noise;
        }
        d_unit = (d_weight * x / (d_noise + x)).mean();
        d_weight /= d_unit;
        d_marginal = d_weight / (d_noise + x);
        d_lower.start(x, 1);
        d_upper.start(1 - x, 1);
        d_all = {&d_lower, &d_upper, &d_shared};
        for (int j = 0; j < d_limits; ++j) {
            if (norm_of(j) != Norm::linf)
                continue;
            d_norms[j] = start_norm_factor * powers.norm(j, x.matrix()) + start_norm_offset;
            d_peaks[j].start(d_norms[j] - deviation(j) * x, 1);
            d_all.push_back(&d_peaks[j]);
        }
        d_shared.start(1 - usage(), 1);
    }

    InteriorSolution solve() {
        int iterations = 0;
        for (double length = first_length; iterations < most_iterations; ++iterations) {
            double gap = 0;
            double count = 0;
            for (const Inequalities* set : d_all) {
                gap += (set->slack * set->multiplier).sum();
                count += static_cast<double>(set->slack.size());
            }
            const Array used = usage();
            const double spent = (d_marginal * d_lower.slack).sum();
            const double residual = (used + d_shared.slack - 1).abs().maxCoeff();
            if (gap < gap_tolerance * spent &&
                (residual < residual_tolerance || gap < rounding_gap * spent))
                break;
            const double centring =
                std::clamp((1 - length) * (1 - length), least_centring, most_centring);
            length = step(centring * gap / count, used);
            if (length == 0)
                break;
        }
        return solution(iterations);
    }

private:
    Norm norm_of(int j) const { return d_powers.problem.scaled[j].norm(); }
    Eigen::Map<const Array> deviation(int j) const {
        return {d_powers.deviation.col(j).data(), d_powers.size()};
    }

    /// Each row's use, with the variable t for a maximum norm. Resets t for the l2 norms.
    Array usage() {
        const Eigen::VectorXd x = d_lower.slack.matrix();
        Array used = d_powers.usage(x).array();
        for (int j = 0; j < d_limits; ++j) {
            if (norm_of(j) == Norm::linf)
                used[d_users + j] += d_norms[j] - d_powers.norm(j, x);
            else
                d_norms[j] = std::max(d_powers.norm(j, x), least_norm);
        }
        return used;
    }

    /// Sets up diagonal * dx + columns * z = residual, and system * z + columns' * dx = right,
    /// where z holds the steps of the prices and then of the norms. The budgets' columns are
    /// implicit.
    void linearise(double target, const Array& used) {
        const Array& x = d_lower.slack;
        const Array& prices = d_shared.multiplier;
        d_diagonal = d_marginal / (d_noise + x) + d_lower.multiplier / x +
                     d_upper.multiplier / d_upper.slack;
        d_residual = d_weight / (d_noise + x) + target / x - target / d_upper.slack;
        d_system.setZero(d_rows + d_limits, d_rows + d_limits);
        d_right.setZero(d_rows + d_limits);
        d_system.diagonal().head(d_rows) = -d_shared.slack / prices;
        d_right.head(d_rows) = 1 - used - target / prices;
        for (int j = 0; j < d_limits; ++j) {
            const int t = d_rows + j;
            const double price = prices[d_users + j];
            auto slope = d_columns.col(j);
            auto coupling = d_columns.col(d_limits + j);
            slope = d_powers.linear.col(j).array();
            coupling.setZero();
            d_system(t, t) = 1;
            if (norm_of(j) == Norm::l2) {
                const double inverse = 1 / d_norms[j];
                slope += deviation(j).square() * x * inverse;
                coupling = -price * inverse * inverse * deviation(j).square() * x;
                d_diagonal += price * inverse * deviation(j).square();
                d_system(t, t) = price * inverse;
            } else if (norm_of(j) == Norm::linf) {
                const Array barrier_curvature = d_peaks[j].multiplier / d_peaks[j].slack;
                const Array barrier_slope = target / d_peaks[j].slack;
                coupling = -barrier_curvature * deviation(j);
                d_diagonal += barrier_curvature * deviation(j).square();
                d_residual -= barrier_slope * deviation(j);
                d_system(t, t) = barrier_curvature.sum();
                d_system(t, d_users + j) = 1;
                d_right[t] = barrier_slope.sum() - price;
            }
            d_residual -= price * slope;
        }
        for (int n = 0; n < d_powers.size(); ++n)
            d_residual[n] -= prices[d_powers.entries[n].user] * d_powers.entries[n].budget;
    }

    /// Solves the linearised conditions: returns z, and sets the step of x.
    Eigen::VectorXd eliminate() {
        const Array inverse = d_diagonal.inverse();
        for (int n = 0; n < d_powers.size(); ++n) {
            const auto& entry = d_powers.entries[n];
            const double scaled = entry.budget * inverse[n];
            d_system(entry.user, entry.user) -= scaled * entry.budget;
            d_right[entry.user] -= scaled * d_residual[n];
            for (int c = 0; c < 2 * d_limits; ++c)
                d_system(d_users + c, entry.user) -= scaled * d_columns(n, c);
        }
        for (int c = 0; c < 2 * d_limits; ++c) {
            d_right[d_users + c] -= (d_columns.col(c) * inverse * d_residual).sum();
            for (int b = 0; b <= c; ++b)
                d_system(d_users + c, d_users + b) -=
                    (d_columns.col(c) * inverse * d_columns.col(b)).sum();
        }
        Eigen::VectorXd z = d_system.ldlt().solve(d_right);
        Array& dx = d_lower.slack_step = d_residual;
        for (int n = 0; n < d_powers.size(); ++n)
            dx[n] -= d_powers.entries[n].budget * z[d_powers.entries[n].user];
        for (int c = 0; c < 2 * d_limits; ++c)
            dx -= d_columns.col(c) * z[d_users + c];
        dx *= inverse;
        return z;
    }

    /// Returns the length of the step, or 0 if rounding errors allow none.
    double step(double target, const Array& used) {
        linearise(target, used);
        const Eigen::VectorXd z = eliminate();
        const Array& dx = d_lower.slack_step;
        if (!z.allFinite() || !dx.allFinite())
            return 0;
        d_upper.slack_step = -dx;
        d_shared.slack_step =
            (target - d_shared.slack * (d_shared.multiplier + z.head(d_rows).array())) /
            d_shared.multiplier;
        for (int j = 0; j < d_limits; ++j)
            if (norm_of(j) == Norm::linf)
                d_peaks[j].slack_step = z[d_rows + j] - deviation(j) * dx;

        // The marginal rate is a variable too, with marginal * (noise + x) = weight, which lets x
        // cross orders of magnitude in one step.
        const Array level = d_noise + d_lower.slack;
        const Array marginal_step = (d_weight - d_marginal * (level + dx)) / level;
        double inverse_length = -(marginal_step / d_marginal).minCoeff();
        for (Inequalities* set : d_all)
            inverse_length = std::max(inverse_length, set->complete_step(target));
        const double length = 1 / std::max(1.0, inverse_length / boundary_fraction);
        for (Inequalities* set : d_all)
            set->move(length);
        d_marginal += length * marginal_step;
        d_norms += length * z.tail(d_limits).array();
        return length;
    }

    InteriorSolution solution(int iterations) {
        usage();
        const Array& x = d_lower.slack;
        InteriorSolution result{x.min(1).matrix(), d_unit * d_shared.multiplier.matrix(),
                                Eigen::MatrixXd::Zero(d_powers.size(), d_limits), iterations};
        for (int j = 0; j < d_limits; ++j) {
            if (norm_of(j) == Norm::l2)
                result.tangents.col(j) = deviation(j) * x / d_norms[j];
            else if (norm_of(j) == Norm::linf)
                result.tangents.col(j) = d_peaks[j].multiplier / d_peaks[j].multiplier.sum();
        }
        for (int n = 0; n < d_powers.size(); ++n)
            if (x[n] < inactive_power &&
                d_lower.multiplier[n] > inactive_multiplier_share * d_marginal[n])
                result.x[n] = 0;
        return result;
    }

    const PowerProblem& d_powers;
    int d_users, d_limits, d_rows;
    double d_unit = 1;
    Array d_weight, d_noise, d_marginal, d_norms;
    Inequalities d_lower;  ///< x >= 0; its slack is x
    Inequalities d_upper;  ///< x <= 1
    Inequalities d_shared; ///< the rows; its multipliers are the prices
    std::vector<Inequalities> d_peaks;
    std::vector<Inequalities*> d_all;

    Array d_diagonal, d_residual;
    Eigen::ArrayXXd d_columns;
    Eigen::MatrixXd d_system;
    Eigen::VectorXd d_right;
};

} // namespace

InteriorSolution interior_point(const PowerProblem& powers) {
    return InteriorPoint(powers).solve();
}

} // namespace gr::underlay::solver
