// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/interior_point.h"

#include <Eigen/Cholesky>

namespace gr::underlay::solver {
namespace {

using Array = Eigen::ArrayXd;

/// Inequalities: each has a positive slack and a positive multiplier.
struct Inequalities {
    Array slack, multiplier, slack_step, multiplier_step;

    void start(const Array& first_slack, double product) {
        slack = first_slack;
        multiplier = product / slack;
    }

    /// Follows `slack_step` toward slack * multiplier = target. Returns 1 / the longest step.
    double aim(double target) {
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
        : powers_(powers), users_(powers.problem.users), limits_(powers.problem.limits()),
          rows_(users_ + limits_), weight_(powers.size()), noise_(powers.size()),
          norms_(Array::Zero(limits_)), peaks_(limits_), columns_(powers.size(), 2 * limits_) {
        const int size = powers.size();
        const double load = powers.usage(Eigen::VectorXd::Ones(size)).maxCoeff();
        const Array x = Array::Constant(size, 0.4 / std::max(load, 1.0));
        for (int n = 0; n < size; ++n) {
            weight_[n] = powers.entries[n].weight;
            noise_[n] = powers.entries[n].noise;
        }
        unit_ = (weight_ * x / (noise_ + x)).mean();
        weight_ /= unit_;
        marginal_ = weight_ / (noise_ + x);
        lower_.start(x, 1);
        upper_.start(1 - x, 1);
        all_ = {&lower_, &upper_, &shared_};
        for (int j = 0; j < limits_; ++j) {
            if (norm_of(j) != Norm::linf)
                continue;
            norms_[j] = 1.5 * powers.norm(j, x.matrix()) + 0.05;
            peaks_[j].start(norms_[j] - deviation(j) * x, 1);
            all_.push_back(&peaks_[j]);
        }
        shared_.start(1 - usage(), 1);
    }

    InteriorSolution solve() {
        int iterations = 0;
        for (double length = 0.5; iterations < 100; ++iterations) {
            double gap = 0;
            double count = 0;
            for (const Inequalities* set : all_) {
                gap += (set->slack * set->multiplier).sum();
                count += static_cast<double>(set->slack.size());
            }
            const Array used = usage();
            const double spent = (marginal_ * lower_.slack).sum();
            const double residual = (used + shared_.slack - 1).abs().maxCoeff();
            if (gap < 1e-10 * spent && (residual < 1e-9 || gap < 1e-13 * spent))
                break;
            const double centring = std::clamp((1 - length) * (1 - length), 0.03, 0.5);
            length = step(centring * gap / count, used);
            if (length == 0)
                break;
        }
        return solution(iterations);
    }

private:
    Norm norm_of(int j) const { return powers_.problem.scaled[j].norm(); }
    Eigen::Map<const Array> deviation(int j) const {
        return {powers_.deviation.col(j).data(), powers_.size()};
    }

    /// Each row's use, with the variable t for a maximum norm. Resets t for the l2 norms.
    Array usage() {
        const Eigen::VectorXd x = lower_.slack.matrix();
        Array used = powers_.usage(x).array();
        for (int j = 0; j < limits_; ++j) {
            if (norm_of(j) == Norm::linf)
                used[users_ + j] += norms_[j] - powers_.norm(j, x);
            else
                norms_[j] = std::max(powers_.norm(j, x), 1e-100);
        }
        return used;
    }

    /// Sets up diagonal * dx + columns * z = force, and system * z + columns' * dx = right, where z
    /// holds the steps of the prices and then of the norms. The budgets' columns are implicit.
    void linearise(double target, const Array& used) {
        const Array& x = lower_.slack;
        const Array& prices = shared_.multiplier;
        diagonal_ =
            marginal_ / (noise_ + x) + lower_.multiplier / x + upper_.multiplier / upper_.slack;
        force_ = weight_ / (noise_ + x) + target / x - target / upper_.slack;
        system_.setZero(rows_ + limits_, rows_ + limits_);
        right_.setZero(rows_ + limits_);
        system_.diagonal().head(rows_) = -shared_.slack / prices;
        right_.head(rows_) = 1 - used - target / prices;
        for (int j = 0; j < limits_; ++j) {
            const int t = rows_ + j;
            const double price = prices[users_ + j];
            auto slope = columns_.col(j);
            auto coupling = columns_.col(limits_ + j);
            slope = powers_.linear.col(j).array();
            coupling.setZero();
            system_(t, t) = 1;
            if (norm_of(j) == Norm::l2) {
                const double inverse = 1 / norms_[j];
                slope += deviation(j).square() * x * inverse;
                coupling = -price * inverse * inverse * deviation(j).square() * x;
                diagonal_ += price * inverse * deviation(j).square();
                system_(t, t) = price * inverse;
            } else if (norm_of(j) == Norm::linf) {
                const Array stiffness = peaks_[j].multiplier / peaks_[j].slack;
                const Array push = target / peaks_[j].slack;
                coupling = -stiffness * deviation(j);
                diagonal_ += stiffness * deviation(j).square();
                force_ -= push * deviation(j);
                system_(t, t) = stiffness.sum();
                system_(t, users_ + j) = 1;
                right_[t] = push.sum() - price;
            }
            force_ -= price * slope;
        }
        for (int n = 0; n < powers_.size(); ++n)
            force_[n] -= prices[powers_.entries[n].user] * powers_.entries[n].budget;
    }

    /// Solves the linearised conditions: returns z, and sets the step of x.
    Eigen::VectorXd eliminate() {
        const Array inverse = diagonal_.inverse();
        for (int n = 0; n < powers_.size(); ++n) {
            const auto& entry = powers_.entries[n];
            const double scaled = entry.budget * inverse[n];
            system_(entry.user, entry.user) -= scaled * entry.budget;
            right_[entry.user] -= scaled * force_[n];
            for (int c = 0; c < 2 * limits_; ++c)
                system_(users_ + c, entry.user) -= scaled * columns_(n, c);
        }
        for (int c = 0; c < 2 * limits_; ++c) {
            right_[users_ + c] -= (columns_.col(c) * inverse * force_).sum();
            for (int b = 0; b <= c; ++b)
                system_(users_ + c, users_ + b) -=
                    (columns_.col(c) * inverse * columns_.col(b)).sum();
        }
        Eigen::VectorXd z = system_.ldlt().solve(right_);
        Array& dx = lower_.slack_step = force_;
        for (int n = 0; n < powers_.size(); ++n)
            dx[n] -= powers_.entries[n].budget * z[powers_.entries[n].user];
        for (int c = 0; c < 2 * limits_; ++c)
            dx -= columns_.col(c) * z[users_ + c];
        dx *= inverse;
        return z;
    }

    /// Returns the length of the step, or 0 if rounding errors allow none.
    double step(double target, const Array& used) {
        linearise(target, used);
        const Eigen::VectorXd z = eliminate();
        const Array& dx = lower_.slack_step;
        if (!z.allFinite() || !dx.allFinite())
            return 0;
        upper_.slack_step = -dx;
        shared_.slack_step =
            (target - shared_.slack * (shared_.multiplier + z.head(rows_).array())) /
            shared_.multiplier;
        for (int j = 0; j < limits_; ++j)
            if (norm_of(j) == Norm::linf)
                peaks_[j].slack_step = z[rows_ + j] - deviation(j) * dx;

        // The marginal rate is a variable too, with marginal * (noise + x) = weight, which lets x
        // cross orders of magnitude in one step.
        const Array level = noise_ + lower_.slack;
        const Array marginal_step = (weight_ - marginal_ * (level + dx)) / level;
        double inverse_length = -(marginal_step / marginal_).minCoeff();
        for (Inequalities* set : all_)
            inverse_length = std::max(inverse_length, set->aim(target));
        const double length = 1 / std::max(1.0, inverse_length / 0.99);
        for (Inequalities* set : all_)
            set->move(length);
        marginal_ += length * marginal_step;
        norms_ += length * z.tail(limits_).array();
        return length;
    }

    InteriorSolution solution(int iterations) {
        usage();
        const Array& x = lower_.slack;
        InteriorSolution result{x.min(1).matrix(), unit_ * shared_.multiplier.matrix(),
                                Eigen::MatrixXd::Zero(powers_.size(), limits_), iterations};
        for (int j = 0; j < limits_; ++j) {
            
            if (norm_of(j) == Norm::l2)
                result.tangents.col(j) = deviation(j) * x / norms_[j];
            else if (norm_of(j) == Norm::linf)
                result.tangents.col(j) = peaks_[j].multiplier / peaks_[j].multiplier.sum();
        }
        // What only the barrier keeps above zero is zero.
        for (int n = 0; n < powers_.size(); ++n)
            if (x[n] < 1e-5 && lower_.multiplier[n] > 1e-3 * marginal_[n])
                result.x[n] = 0;
        return result;
    }

    const PowerProblem& powers_;
    int users_, limits_, rows_;
    double unit_ = 1;
    Array weight_, noise_, marginal_, norms_;
    Inequalities lower_;  ///< x >= 0; its slack is x
    Inequalities upper_;  ///< x <= 1
    Inequalities shared_; ///< the rows; its multipliers are the prices
    std::vector<Inequalities> peaks_;
    std::vector<Inequalities*> all_;

    Array diagonal_, force_;
    Eigen::ArrayXXd columns_;
    Eigen::MatrixXd system_;
    Eigen::VectorXd right_;
};

} // namespace

InteriorSolution interior_point(const PowerProblem& powers) {
    return InteriorPoint(powers).solve();
}

} // namespace gr::underlay::solver
