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

/// A channel with modal errors, and the same with a factor that is built from the definition.
struct Modal {
    std::size_t subcarriers;
    std::vector<Complex> estimate, factor;
    std::vector<double> variance, power;
    std::vector<std::vector<std::complex<float>>> bases;
    std::vector<std::vector<double>> mode_powers;
    std::vector<ModalError> modes;
    std::size_t most_rank = 1;

    /// No mode reaches the subcarriers before `first_reached`.
    Modal(const std::vector<std::size_t>& ranks, std::size_t size, double error, unsigned seed,
          std::size_t first_reached = 0)
        : subcarriers(size), estimate(gaussians(ranks.size() * size, seed)) {
        std::mt19937 random(seed);
        std::uniform_real_distribution<double> uniform(0.1, 1);
        for (std::size_t i = 0; i < estimate.size(); ++i) {
            variance.push_back(error * uniform(random));
            power.push_back(i % 3 == 2 ? 0 : uniform(random));
        }
        for (const std::size_t rank : ranks) {
            const std::vector<Complex> entries = gaussians(size * rank, random());
            auto& basis = bases.emplace_back(entries.begin(), entries.end());
            std::fill_n(basis.begin(), first_reached * rank, 0);
            auto& powers = mode_powers.emplace_back(rank);
            std::generate(powers.begin(), powers.end(),
                          [&] { return std::pow(uniform(random), 4); });
            modes.push_back({basis.data(), rank, powers.data()});
            most_rank = std::max(most_rank, rank);
        }
        factor.resize(estimate.size() * most_rank);
        for (std::size_t i = 0; i < estimate.size(); ++i) {
            const ModalError& own = modes[i / size];
            Complex* row = &factor[i * most_rank];
            double diagonal = 0;
            for (std::size_t j = 0; j < own.rank; ++j) {
                row[j] = Complex(own.basis[i % size * own.rank + j]) * std::sqrt(own.power[j]);
                diagonal += std::norm(row[j]);
            }
            if (diagonal == 0) {
                row[0] = diagonal = 1;
            }
            for (std::size_t j = 0; j < most_rank; ++j) {
                row[j] *= std::sqrt(variance[i] / diagonal);
            }
        }
    }

    GaussianChannel channel(GaussianChannel::Errors errors) const {
        return {static_cast<int>(modes.size()),
                static_cast<int>(subcarriers),
                estimate.data(),
                variance.data(),
                errors,
                factor.data(),
                static_cast<int>(most_rank),
                modes.data()};
    }
};

/// Level, deviation and costs of `modal` may exceed those of the factor by these shares.
void expect_as_with_factor(GaussianInterference& modal, const Modal& data, double excess,
                           double cost_error) {
    const GaussianChannel plain = data.channel(GaussianChannel::Errors::per_user);
    GaussianInterference expected(plain, Measure::quantile, 0.05);
    const double* power = data.power.data();
    const double deviation = GaussianInterference(plain, Measure::moments, 1).level(power) -
                             GaussianInterference(plain, Measure::moments, 0).level(power);
    EXPECT_NEAR(expected.deviation(power), deviation, 1e-9 * deviation);
    modal.reset(data.channel(GaussianChannel::Errors::modal), 0.05);
    EXPECT_NEAR(modal.level(power) / expected.level(power), 1 + excess / 2, excess / 2 + 1e-9);
    EXPECT_NEAR(modal.deviation(power) / deviation, 1 + 2 * excess, 2 * excess + 1e-9);
    std::vector<double> found(data.power.size()), wanted = found;
    modal.linearise(power, found.data());
    expected.linearise(power, wanted.data());
    for (std::size_t i = 0; i < found.size(); ++i) {
        EXPECT_NEAR(found[i], wanted[i], cost_error * wanted[i]);
    }
}

TEST(ModalErrors, EqualTheirFactorAtAnyRanksAndAfterAnyReset) {
    on_every_target([] {
        GaussianInterference modal(Uplink().channel(), Measure::quantile, 0.5);
        for (const std::size_t size : {1, 5, 37}) {
            for (const std::size_t first_reached : {0, 1}) {
                Modal data({3, 0, 13, 1, 4}, size, 0.5, 4, first_reached);
                std::fill_n(&data.power[4 * size], size, 0.0);
                expect_as_with_factor(modal, data, 0, 1e-8);
            }
        }
        expect_as_with_factor(modal, Modal({3, 2}, 37, 1e-5, 5, 1), 0, 1e-8);
    });
}

TEST(ModalErrors, SmallOnesGiveACloseBoundAndItsGradient) {
    on_every_target([] {
        Modal data({3, 13, 1, 4}, 37, 1e-4, 6);
        std::fill_n(&data.power[std::size_t{3} * 37], 37, 0.0);
        GaussianInterference modal(data.channel(GaussianChannel::Errors::modal), Measure::quantile,
                                   0.5);
        expect_as_with_factor(modal, data, 3e-4, 2e-3);
    });
}

TEST(ModalErrors, TheLevelIsNeverBelowTheQuantileNorFarAbove) {
    std::mt19937 random(7);
    std::uniform_real_distribution<double> exponent(-5, 0);
    int bounded = 0;
    for (unsigned seed = 0; seed < 1000; ++seed) {
        const std::vector<std::size_t> ranks(1 + seed % 3, 1 + seed % 5 / 2 * 3);
        Modal data(ranks, 1 + seed % 7 * 3, std::pow(10, exponent(random)), seed);
        data.estimate[0] *= seed % 2; // an error that no estimate lies along
        if (seed % 4 >= 2) { // beside a large constant, only the series itself limits the bound
            data.estimate[0] = 100;
            data.variance[0] = 0;
            std::fill_n(data.factor.begin(), data.most_rank, 0);
        }
        for (const double outage : {0.99, 0.85, 0.5, 0.2, 0.05, 1e-3, 1e-9}) {
            GaussianInterference modal(data.channel(GaussianChannel::Errors::modal),
                                       Measure::quantile, outage);
            GaussianInterference exact(data.channel(GaussianChannel::Errors::per_user),
                                       Measure::quantile, outage);
            const double ratio = modal.level(data.power.data()) / exact.level(data.power.data());
            ASSERT_GT(ratio, 1 - 1e-9) << seed << ' ' << outage;
            ASSERT_LT(ratio, 1.002) << seed << ' ' << outage;
            bounded += ratio > 1 + 1e-9 ? 1 : 0;
        }
    }
    EXPECT_GT(bounded, 600);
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
