// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/newton.h"

#include "solver/kernels.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace gr::underlay::solver {
namespace {

// The figures below are from seeded problems, with and without each term.

/// Where the function is linear, a falling price steps this multiple of its distance from 0, so
/// that it reaches 0 and leaves the system. With 1, warm starts took 12% more evaluations.
constexpr double fall_limit = 1.05;
/// And a rising one steps this multiple of its present plus its typical size. A larger limit
/// recovers sooner from a low start, and overshoots further.
constexpr double rise_limit = 4;
/// A price that all users pay moves few subcarriers between them, so its reach is this much longer.
constexpr double common_reach = 8;
// As in a trust region, the reach grows after a step that it has held back, and returns to its
// start after one that was too long. A free step to a parabola's minimum achieves half of the
// decrease that its first slope predicts. A smaller growth took more evaluations from warm starts.
constexpr double held_back_decrease = 0.6;
constexpr double reach_growth = 30;
/// Keeps the damping above 0 and finite, where a slope or a price is 0.
constexpr double damping_floor = 1e-12;
/// Rounding can make the Hessian indefinite. Its diagonal is then multiplied by each of these in
/// turn, as in Marquardt's method, until Cholesky's factorisation succeeds.
constexpr std::array<double, 4> diagonal_factors{1 + 1e-12, 1.001, 2.0, 1e3};

/// Armijo's condition: the share of the predicted decrease that a step must achieve.
constexpr double sufficient_decrease = 0.01;
// Safeguards on the factor by which backtracking shrinks a step, so that it always makes progress.
constexpr double least_backtrack = 0.05;
constexpr double most_backtrack = 0.8;

/// The linear system of a step, over the prices that are free to move. Kept between steps.
struct StepSystem {
    std::vector<Eigen::Index> free;
    std::vector<double> matrix; ///< column-major
    std::vector<double> right;
};

/// The damping |gradient| / step_limit is Coleman and Li's (1996) affine scaling: it stops a
/// falling price near zero, keeps the step finite where the function is flat, and vanishes at an
/// interior minimum.
void newton_step(const Expansion& at, const Prices& prices, const Prices& typical,
                 const NewtonSettings& settings, double reach, StepSystem& system, Prices& step) {
    auto& [free, matrix, right] = system;
    free.clear();
    free.reserve(prices.size());
    for (Eigen::Index i = 0; i < prices.size(); ++i)
        if (prices[i] > 0 || at.gradient[i] < 0)
            free.push_back(i);
    const std::size_t size = free.size();
    const std::size_t diagonal =
        std::lower_bound(free.begin(), free.end(), at.diagonal_rows) - free.begin();
    matrix.resize(size * size + kernels::solve_padding);
    right.resize(size);
    step.setZero(prices.size());
    for (const double diagonal_factor : diagonal_factors) {
        for (std::size_t column = 0; column < size; ++column) {
            const Eigen::Index i = free[column];
            double* const entries = &matrix[column * size];
            for (std::size_t row = std::max(column + 1, diagonal); row < size; ++row)
                entries[row] = at.hessian(free[row], i);
            const double slope = at.gradient[i], scale = prices[i] + typical[i];
            const double step_limit =
                std::min(slope > 0 ? fall_limit * prices[i] : rise_limit * scale,
                         reach * scale * (i < settings.local_rows ? 1 : common_reach));
            entries[column] = std::max(at.hessian(i, i), 0.0) * diagonal_factor +
                              (std::abs(slope) + damping_floor) /
                                  std::max(step_limit, damping_floor * typical[i]);
            right[column] = -slope;
        }
        if (kernels::solve_positive(size, diagonal, matrix.data(), right.data())) {
            for (std::size_t row = 0; row < size; ++row)
                step[free[row]] = right[row];
            return;
        }
    }
}

} // namespace

Prices minimise(DualFunction& function, Prices& prices, const NewtonSettings& settings) {
    Expansion here;
    Expansion there;
    StepSystem system;
    double reach = settings.reach;
    Prices step;
    Prices trial;
    int evaluations = 1;
    const auto must_stop = [&] {
        return evaluations >= settings.max_evaluations || (settings.stop && settings.stop());
    };

    function.expand(prices, here);
    while (!must_stop()) {
        newton_step(here, prices, function.typical_prices(), settings, reach, system, step);
        trial = (prices + step).cwiseMax(0);
        if (-here.gradient.dot(step) <= settings.tolerance * here.value)
            return trial;
        for (double length = 1;;) {
            function.expand(trial, there);
            ++evaluations;
            const double change = there.value - here.value;
            const double first_slope = std::min(here.gradient.dot(trial - prices), 0.0);
            if (change <= sufficient_decrease * first_slope + settings.resolution * here.value) {
                const bool was_held_back = change < held_back_decrease * first_slope;
                reach = length < 1 ? settings.reach : reach * (was_held_back ? reach_growth : 1);
                break;
            }
            if (must_stop()) {
                function.expand(prices, here);
                return prices;
            }
            // Where the tangents at the two ends meet: exact for a kink, halfway for a parabola.
            // Plain halving took up to 20% more evaluations.
            const double last_slope = there.gradient.dot(trial - prices);
            const double meeting = (last_slope - change) / (last_slope - first_slope);
            length *=
                meeting > least_backtrack ? std::min(meeting, most_backtrack) : least_backtrack;
            trial = (prices + length * step).cwiseMax(0);
        }
        prices.swap(trial);
        std::swap(here, there);
    }
    return prices;
}

} // namespace gr::underlay::solver
