// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/relaxation.h"

#include "solver/kernels.h"

#include <limits>
#include <stdexcept>

namespace gr::underlay::solver {

Relaxation::Relaxation(const ScaledProblem& problem)
    : d_problem(problem), d_tables(problem), d_strongest(problem.users), d_weights(problem.users),
      d_prices(problem.rows()), d_capacities(problem.rows()), d_typical(problem.rows()) {}

void Relaxation::load(const std::vector<NormRange>& ranges) {
    kernels::load(d_problem, ranges, d_tables, d_strongest.data());
    const int users = d_problem.users;
    d_weakest = 1;
    for (int k = 0; k < users; ++k) {
        const double snr = d_strongest[k];
        if (snr > most_snr)
            throw std::invalid_argument("gains times max_power exceeds 1e30: check their units");
        d_typical[k] = d_problem.weights[k] * snr / (1 + snr);
        if (d_typical[k] > 0)
            d_weakest = std::min(d_weakest, snr);
    }
    const double largest = d_typical.head(users).maxCoeff();
    d_unit = largest > 0 ? largest : 1;
    d_bound = largest > 0 ? std::numeric_limits<double>::infinity() : 0;
    for (int k = 0; k < users; ++k)
        d_weights[k] = d_typical[k] > 0 ? static_cast<float>(d_problem.weights[k] / d_unit) : 0;
    d_typical.tail(d_problem.limits()).setConstant(d_unit);
    d_typical = d_typical.cwiseMax(least_typical_share * d_unit);

    d_capacities.setOnes();
    for (int j = 0; j < d_problem.limits(); ++j) {
        const auto [low, high] = ranges[j];
        if (d_problem.scaled[j].is_cone())
            d_capacities[users + j] -=
                d_problem.scaled[j].norm() == Norm::l2 ? low * high / (low + high) : low;
    }
}

Prices Relaxation::first_prices() const {
    // The marginal rate of a budget spread evenly over an equal share of the subcarriers, split
    // between the budgets and the constraints.
    const int users = d_problem.users;
    const int limits = d_problem.limits();
    const double held = std::max(1.0, double(d_problem.subcarriers) / users);
    // Both only set the start. With 0.5 and 1, seeded problems took up to 8% and 5% more
    // evaluations.
    constexpr double budgets_part = 0.45;
    constexpr double typical_to_strongest = 0.7;
    Prices prices(d_problem.rows());
    for (int k = 0; k < users; ++k) {
        const double snr = typical_to_strongest * d_strongest[k] / held;
        prices[k] = d_problem.weights[k] * held * snr / (1 + snr) * (limits > 0 ? budgets_part : 1);
    }
    const double rest = prices.head(users).sum() * (1 / budgets_part - 1);
    prices.tail(limits).setConstant(rest / std::max(limits, 1));
    return prices;
}

std::pair<double, double> Relaxation::price(const Prices& prices, float least_ratio) {
    ++d_evaluations;
    const int rows = d_problem.rows();
    constexpr double most_price = 1e15; // its square fits single precision
    double paid = 0;
    for (int i = 0; i < rows; ++i) {
        d_prices[i] = static_cast<float>(std::min(prices[i] / d_unit, most_price));
        paid += d_prices[i] * d_capacities[i];
    }
    const double earned =
        kernels::price(d_tables, d_weights.data(), d_prices.data(), snr_floor(), least_ratio);
    constexpr double rounding_margin = 1 + 1e-6; // of the tables' single precision
    d_bound = std::min(d_bound, d_unit * (earned + paid) * rounding_margin);
    return {earned, paid};
}

void Relaxation::price_all(const Prices& prices) {
    price(prices, 0);
}

void Relaxation::expand(const Prices& prices, Expansion& result) {
    const auto [earned, paid] = price(prices, std::min(kernels::least_sharing_ratio(d_sharpness),
                                                       1 - d_tables.shortlist_width()));
    result.gradient = d_capacities;
    result.hessian.setZero(d_problem.rows(), d_problem.rows());
    kernels::smooth(d_tables, d_sharpness, result);

    const double exact = d_unit * (earned + paid);
    result.value = d_unit * (result.value + paid);
    result.hessian *= 1 / d_unit;
    // The SNR floor adds to the error once some user's best entry is near it. Leaving that out
    // ended the smoothing too early: the gap of small seeded problems was two to five times larger.
    constexpr float near_floor = 4;
    const double floor_error = d_weakest < near_floor * snr_floor() ? exact * snr_floor() / 2 : 0;
    d_smoothing_error = result.value - exact + floor_error;
}

} // namespace gr::underlay::solver
