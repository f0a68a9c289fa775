// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/newton.h"
#include "solver/tables.h"

namespace gr::underlay::solver {

/// The Lagrange dual of the whole problem, eqs. (26)-(32), made smooth for Newton's method: on
/// each subcarrier, a q-norm of the users' values stands in for their maximum.
///
/// A cone constraint does not separate over subcarriers, but does once its norm is confined to a
/// range: the maximum norm becomes a cap, and the l2 norm lies above its chord, which is a sum of
/// squares. A range of one point restricts the problem; wider ones relax it.
class Relaxation final : public DualFunction {
public:
    explicit Relaxation(const ScaledProblem& problem);

    /// Starts afresh, with one range for each constraint.
    void load(const std::vector<NormRange>& ranges);
    void bar(int user, int subcarrier) { tables_.snr[tables_.at(user, subcarrier)] = 0; }
    /// q = 2^sharpness.
    void set_sharpness(int sharpness) { sharpness_ = sharpness; }

    void expand(const Prices& prices, Expansion& result) override;
    const Prices& typical_prices() const override { return typical_; }
    Prices first_prices() const;

    /// The least proven bound on the loaded problem's rate so far, in nats.
    double bound() const { return bound_; }
    /// Roughly, how far the smoothing raised the latest evaluation.
    double blur() const { return blur_; }
    int evaluations() const { return evaluations_; }

    Tables& tables() { return tables_; }
    const Tables& tables() const { return tables_; }
    /// The latest prices, each user's weight and each row's capacity, in the tables' unit.
    const std::vector<float>& prices() const { return prices_; }
    const std::vector<float>& weights() const { return weights_; }
    const Eigen::VectorXd& capacities() const { return capacities_; }
    float snr_floor() const { return 2.0F / static_cast<float>(1 << sharpness_); }

private:
    const ScaledProblem& problem_;
    Tables tables_;
    std::vector<float> strongest_, weights_, prices_;
    Eigen::VectorXd capacities_;
    Prices typical_;
    double unit_ = 1; ///< nats per unit of the tables' values
    double weakest_ = 0;
    double bound_ = 0;
    double blur_ = 0;
    int sharpness_ = 3;
    int evaluations_ = 0;
};

} // namespace gr::underlay::solver
