// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/relaxation.h"

#include "solver/kernels.h"

#include <limits>
#include <stdexcept>

namespace gr::underlay::solver {

Relaxation::Relaxation(const ScaledProblem& problem)
    : problem_(problem), tables_(problem), strongest_(problem.users), weights_(problem.users),
      prices_(problem.rows()), capacities_(problem.rows()), typical_(problem.rows()) {}

void Relaxation::load(const std::vector<NormRange>& ranges) {
    kernels::load(problem_, ranges, tables_, strongest_.data());
    const int users = problem_.users;
    weakest_ = 1;
    for (int k = 0; k < users; ++k) {
        const double snr = strongest_[k];
        if (snr > 1e30)
            throw std::invalid_argument("gains times max_power exceeds 1e30: check their units");
        typical_[k] = problem_.weights[k] * snr / (1 + snr);
        if (typical_[k] > 0)
            weakest_ = std::min(weakest_, snr);
    }
    const double largest = typical_.head(users).maxCoeff();
    unit_ = largest > 0 ? largest : 1;
    bound_ = largest > 0 ? std::numeric_limits<double>::infinity() : 0;
    for (int k = 0; k < users; ++k)
        weights_[k] = typical_[k] > 0 ? static_cast<float>(problem_.weights[k] / unit_) : 0;
    typical_.tail(problem_.limits()).setConstant(unit_);
    typical_ = typical_.cwiseMax(1e-12 * unit_);

    capacities_.setOnes();
    for (int j = 0; j < problem_.limits(); ++j) {
        const auto [low, high] = ranges[j];
        if (problem_.scaled[j].is_cone())
            capacities_[users + j] -=
                problem_.scaled[j].norm() == Norm::l2 ? low * high / (low + high) : low;
    }
}

Prices Relaxation::first_prices() const {
    // The marginal rate of a budget spread evenly over an equal share of the subcarriers, split
    // between the budgets and the constraints.
    const int users = problem_.users;
    const int limits = problem_.limits();
    const double held = std::max(1.0, double(problem_.subcarriers) / users);
    Prices prices(problem_.rows());
    for (int k = 0; k < users; ++k) {
        const double snr = 0.7 * strongest_[k] / held;
        prices[k] = problem_.weights[k] * held * snr / (1 + snr) * (limits > 0 ? 0.5 : 1);
    }
    const double crowding = std::min(1.0, double(problem_.subcarriers) / users);
    prices.tail(limits).setConstant(prices.head(users).sum() * crowding / std::max(limits, 1));
    return prices;
}

void Relaxation::expand(const Prices& prices, Expansion& result) {
    ++evaluations_;
    const int rows = problem_.rows();
    double paid = 0;
    for (int i = 0; i < rows; ++i) {
        prices_[i] = static_cast<float>(std::min(prices[i] / unit_, 1e15));
        paid += prices_[i] * capacities_[i];
    }
    const double earned = kernels::price(tables_, weights_.data(), prices_.data(), snr_floor());
    result.gradient = capacities_;
    result.hessian.setZero(rows, rows);
    kernels::smooth(tables_, sharpness_, result);

    constexpr double rounding_margin = 1 + 1e-6;
    const double exact = unit_ * (earned + paid);
    bound_ = std::min(bound_, exact * rounding_margin);
    result.value = unit_ * (result.value + paid);
    result.hessian /= unit_;
    blur_ = result.value - exact + (weakest_ < 4 * snr_floor() ? exact * snr_floor() / 2 : 0);
}

} // namespace gr::underlay::solver
