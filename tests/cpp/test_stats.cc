// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/bernstein.h"
#include "stats/coupled_solver.h"
#include "stats/gaussian_interference.h"
#include "stats/planar_matrix.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <random>
#include <thread>

namespace gr::underlay::stats {
namespace {

using Complex = std::complex<double>;
using Measure = GaussianInterference::Measure;

std::vector<Complex> gaussians(std::size_t count, unsigned seed) {
    std::mt19937 random(seed);
    std::normal_distribution<double> normal(0, std::sqrt(0.5));
    std::vector<Complex> values(count);
    for (Complex& value : values) {
        value = {normal(random), normal(random)};
    }
    return values;
}

/// Calls `check` once for each instruction set of this processor, the portable one last.
template <class Check>
void on_every_target(Check check) {
    for (const auto target : {HWY_AVX3, HWY_AVX2, HWY_NEON, HWY_EMU128 | HWY_SCALAR}) {
        if ((hwy::SupportedTargets() & target) != 0) {
            hwy::SetSupportedTargetsForTest(target);
            check();
            hwy::SetSupportedTargetsForTest(0);
        }
    }
}

/// Three users of 21 subcarriers, who hold 17, 3 and 1 of them.
struct Uplink {
    static constexpr int users = 3;
    static constexpr int subcarriers = 21;
    static constexpr int rank = 9;
    static constexpr std::size_t size = std::size_t{users} * subcarriers;
    std::vector<Complex> estimate = gaussians(size, 1);
    std::vector<Complex> factor = gaussians(size * rank, 2);
    std::vector<double> variance = std::vector<double>(size, 0.0);
    std::vector<double> power = variance;

    Uplink() {
        for (std::size_t i = 0; i < factor.size(); ++i) {
            factor[i] *= 0.2;
            variance[i / rank] += std::norm(factor[i]);
        }
        for (int n = 0; n < subcarriers; ++n) {
            power[(n < 17 ? 0 : n < 20 ? 1 : 2) * subcarriers + n] = 1 + 0.1 * n;
        }
    }

    GaussianChannel channel() const {
        return {users,
                subcarriers,
                estimate.data(),
                variance.data(),
                GaussianChannel::Errors::per_user,
                factor.data(),
                rank};
    }
};

/// F F^H for a random F, kept only within diagonal blocks of the size `block`.
PlanarMatrix semidefinite(std::size_t size, std::size_t rank, std::size_t block) {
    const std::vector<Complex> factor = gaussians(size * rank, 3);
    PlanarMatrix matrix;
    matrix.reset(size, size);
    for (std::size_t i = 0; i < size * size; ++i) {
        const std::size_t row = i / size;
        const std::size_t column = i % size;
        Complex sum = 0;
        for (std::size_t l = 0; l < rank && row / block == column / block; ++l) {
            sum += factor[row * rank + l] * std::conj(factor[column * rank + l]);
        }
        matrix.set(row, column, sum);
    }
    return matrix;
}

void expect_eigenvectors(const PlanarMatrix& matrix) {
    const std::size_t size = matrix.rows();
    PlanarMatrix destroyed = matrix;
    PlanarMatrix vectors;
    vectors.reset(size, size);
    for (std::size_t i = 0; i < size; ++i) {
        vectors.set(i, i, 1);
    }
    std::vector<double> values;
    diagonalise(destroyed, vectors, values);
    for (std::size_t i = 0; i < size * size; ++i) {
        Complex rebuilt = 0;
        Complex unit = 0;
        for (std::size_t j = 0; j < size; ++j) {
            const Complex term = vectors.get(i / size, j) * std::conj(vectors.get(i % size, j));
            rebuilt += term * values[j];
            unit += term;
        }
        ASSERT_LT(std::abs(rebuilt - matrix.get(i / size, i % size)), 1e-11);
        ASSERT_LT(std::abs(unit - (i / size == i % size ? 1.0 : 0.0)), 1e-13);
    }
}

TEST(Diagonalise, RebuildsMatricesOfAnySizeRankAndBlockStructure) {
    on_every_target([] {
        for (const std::size_t size : {1, 2, 7, 8, 9, 19}) {
            for (const std::size_t rank : {0, 1, 3, 30}) {
                for (const std::size_t block : {1, 3, 100}) {
                    expect_eigenvectors(semidefinite(size, rank, block));
                }
            }
        }
    });
}

TEST(GaussianInterference, CostsAreTheGradientOfTheLevel) {
    for (const auto& [measure, parameter] :
         {std::pair(Measure::quantile, 0.01), {Measure::quantile, 0.7}, {Measure::moments, 0.5}}) {
        Uplink uplink;
        GaussianInterference interference(uplink.channel(), measure, parameter);
        std::vector<double> cost(Uplink::size);
        const double level = interference.level(uplink.power.data());
        interference.linearise(uplink.power.data(), cost.data());
        for (std::size_t i = 0; i < Uplink::size; ++i) {
            constexpr double step = 1e-3;
            uplink.power[i] += step;
            const double slope = (interference.level(uplink.power.data()) - level) / step;
            uplink.power[i] -= step;
            EXPECT_NEAR(cost[i], slope, 2e-3 * slope);
        }
    }
}

TEST(VectorKernels, AgreeWithThePortablePath) {
    const Uplink uplink;
    std::vector<std::vector<double>> results;
    on_every_target([&] {
        std::vector<double>& out = results.emplace_back(5 * Uplink::size);
        BernsteinBounds(Uplink::subcarriers, 0.025)
            .write_bounds({uplink.estimate.data(), uplink.variance.data(), Uplink::size},
                          out.data());
        GaussianInterference interference(uplink.channel(), Measure::quantile, 0.05);
        out.push_back(interference.level(uplink.power.data()));
        interference.linearise(uplink.power.data(), &out[4 * Uplink::size]);
    });
    ASSERT_FALSE(results.empty());
    for (const std::vector<double>& result : results) {
        for (std::size_t i = 0; i < result.size(); ++i) {
            EXPECT_NEAR(result[i], results.back()[i], 1e-10 * (1 + std::abs(result[i])));
        }
    }
}

TEST(BernsteinBounds, ThreadsThatFillOneTableTogetherGetTheSameBounds) {
    std::vector<double> sums(4, 0.0);
    std::vector<std::thread> threads;
    threads.reserve(sums.size());
    for (double& sum : sums) {
        threads.emplace_back([&sum] {
            for (int i = -20; i < 60; ++i) {
                sum += BernsteinBounds(17, 0.0123).at(std::pow(1.3, i), 1).sigma;
            }
        });
    }
    for (std::thread& thread : threads) {
        thread.join();
    }
    EXPECT_GT(sums[0], 0);
    EXPECT_EQ(sums, std::vector<double>(4, sums[0]));
}

TEST(SolveCoupled, MeetsTheOutageTarget) {
    const Uplink uplink;
    GaussianInterference interference(uplink.channel(), Measure::quantile, 0.01);
    const std::vector<double> gains(Uplink::size, 10.0);
    const std::vector<double> weights(Uplink::users, 1.0);
    const std::vector<double> budgets(Uplink::users, 100.0);
    const solver::Problem problem{Uplink::users,
                                  Uplink::subcarriers,
                                  gains.data(),
                                  weights.data(),
                                  budgets.data(),
                                  nullptr,
                                  {}};
    const solver::Solution solution = solve_coupled(problem, {{&interference, 3.0}});
    std::vector<double> power(Uplink::size, 0.0);
    for (int n = 0; n < Uplink::subcarriers; ++n) {
        power[problem.index(std::max(solution.user[n], 0), n)] = solution.power[n];
    }
    EXPECT_NEAR(interference.outage(power.data(), 3.0), 0.01, 1e-8);
}

} // namespace
} // namespace gr::underlay::stats
