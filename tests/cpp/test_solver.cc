// SPDX-License-Identifier: GPL-3.0-or-later
#include "each_target.h"
#include "solver/relaxation.h"
#include "solver/solver.h"

#include <gtest/gtest.h>

#include <random>

namespace gr::underlay::solver {
namespace {

struct RandomProblem : Problem {
    RandomProblem(int user_count, int subcarrier_count, const std::vector<Norm>& norms) {
        users = user_count;
        subcarriers = subcarrier_count;
        gains = draw(users * subcarriers, 10);
        weights = draw(users, 1);
        budgets = draw(users, 0.2 * subcarriers / users);
        caps = draw(users * subcarriers, 2);
        for (const Norm norm : norms)
            constraints.push_back({draw(users * subcarriers, 1), 0.2 * subcarriers,
                                   draw(users * subcarriers, 0.5), 2.0, norm});
    }

    const double* draw(int count, double mean) {
        std::vector<double>& values = arrays.emplace_back(count);
        for (double& value : values)
            value = std::gamma_distribution<double>(2, mean / 2)(random);
        return values.data();
    }

    std::mt19937 random{7};
    std::vector<std::vector<double>> arrays;
};

TEST(Solver, ThePortablePathAgreesWithTheTunedOnes) {
    for (const Norm norm : {Norm::l1, Norm::l2, Norm::linf}) {
        for (const int subcarriers : {1, 15, 16, 17, 100}) {
            const RandomProblem problem(5, subcarriers, {norm, Norm::l1});
            Options options;
            options.effort = 0.02;
            const Solution tuned = solve(problem, options);
            for_each_target([&] {
                const Solution other = solve(problem, options);
                EXPECT_NEAR(other.rate, tuned.rate, 1e-4 * tuned.rate);
                EXPECT_NEAR(other.upper_bound, tuned.upper_bound, 1e-3 * tuned.rate);
                std::vector<double> power(problem.index(problem.users, 0));
                for (int n = 0; n < subcarriers; ++n)
                    power[problem.index(std::max(other.user[n], 0), n)] = other.power[n];
                for (const Constraint& constraint : problem.constraints)
                    EXPECT_LE(level(constraint, problem.users, subcarriers, power.data()),
                              constraint.limit);
            });
        }
    }
}

void expect_true_derivatives(const ScaledProblem& problem) {
    Relaxation dual(problem);
    dual.load(std::vector<NormRange>(problem.limits(), {0.1, 0.3}));
    const Prices prices = dual.first_prices();
    Expansion middle;
    dual.expand(prices, middle);
    const Eigen::MatrixXd hessian = middle.hessian.selfadjointView<Eigen::Lower>();
    for (int i = 0; i < problem.rows(); ++i) {
        const Prices step = 2e-3 * prices[i] * Prices::Unit(problem.rows(), i);
        Expansion above;
        Expansion below;
        dual.expand(prices + step, above);
        dual.expand(prices - step, below);
        EXPECT_NEAR((above.value - below.value) / (2 * step[i]), middle.gradient[i], 1e-2);
        const Eigen::VectorXd column = (above.gradient - below.gradient) / (2 * step[i]);
        EXPECT_LT((column - hessian.col(i)).norm(), 3e-2 * column.norm() + 1e-4);
    }
}

TEST(Solver, TheDualsDerivativesMatchFiniteDifferencesOnEveryPath) {
    for (const Norm norm : {Norm::l1, Norm::l2}) {
        const RandomProblem problem(6, 150, {norm, norm});
        for_each_target([&] { expect_true_derivatives(ScaledProblem(problem)); });
    }
}

TEST(Solver, SkippingEntriesThatAreFarFromTheBestChangesNoValueThatCounts) {
    const RandomProblem problem(24, 150, {Norm::l1, Norm::l2});
    const ScaledProblem scaled(problem);
    for_each_target([&] {
        Relaxation skipping(scaled), whole(scaled);
        std::mt19937 random(1);
        std::lognormal_distribution<double> factor(0, 0.5);
        for (Relaxation* dual : {&skipping, &whole}) {
            dual->load(std::vector<NormRange>(scaled.limits(), {0.1, 0.3}));
            dual->set_sharpness(6);
        }
        const Tables &found = skipping.tables(), &wanted = whole.tables();
        int skipped = 0;
        for (int step = 0; step < 6; ++step) {
            Prices prices = whole.first_prices();
            for (double& price : prices)
                price *= 0.3 * factor(random);
            Expansion unused;
            skipping.expand(prices, unused);
            whole.price_all(prices);
            for (std::size_t i = 0; i < found.size; ++i) {
                if (found.value[i] != wanted.value[i]) {
                    ASSERT_LT(wanted.value[i], 0.86 * wanted.best[i % found.stride]);
                    ASSERT_EQ(found.share[i], 0);
                    ++skipped;
                }
            }
        }
        EXPECT_GT(skipped, 0);
    });
}

TEST(Solver, WaterFillsOneUserAsTheClosedFormDoes) {
    const std::vector<double> gains{1, 0.5, 0.01};
    const double weight = 1;
    const double budget = 5;
    const Solution solution = solve({1, 3, gains.data(), &weight, &budget, nullptr, {}});
    EXPECT_EQ(solution.user, (std::vector<int>{0, 0, -1}));
    EXPECT_NEAR(solution.power[0], 3, 1e-8);
    EXPECT_NEAR(solution.power[1], 2, 1e-8);
    EXPECT_NEAR(solution.rate, 3, 1e-8);
    EXPECT_EQ(solution.status, Status::optimal);
}

TEST(Solver, StopsWhenTheCallerInterrupts) {
    const RandomProblem problem(8, 100, {Norm::linf});
    Options options;
    options.interrupted = [] { return true; };
    const Solution solution = solve(problem, options);
    EXPECT_EQ(solution.status, Status::time_limit);
    EXPECT_EQ(solution.iterations, 1);
    EXPECT_GT(solution.rate, 0);
}

TEST(Solver, RefusesAnAssignmentThatDoesNotFit) {
    const RandomProblem problem(2, 3, {});
    EXPECT_THROW(solve_powers(problem, {0, 1}), std::invalid_argument);
    EXPECT_THROW(solve_powers(problem, {0, 1, 2}), std::invalid_argument);
}

} // namespace
} // namespace gr::underlay::solver
