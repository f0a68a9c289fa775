// SPDX-License-Identifier: GPL-3.0-or-later
#include "each_target.h"
#include "tracking/forecaster.h"
#include "tracking/kernels.h"
#include "tracking/snapshot.h"

#include <gtest/gtest.h>

#include <random>

namespace gr::underlay::tracking {
namespace {

using Coefficients = std::vector<std::complex<double>>;

double position_of(std::size_t n, std::size_t size) {
    const std::size_t lower = size / 2;
    return static_cast<double>(n) - static_cast<double>(lower) + (n >= lower ? 1 : 0);
}

TEST(PhaseRamp, IsAppliedFoundAndAveragedAsItsDefinitionSays) {
    for_each_target([] {
        for (const std::size_t size : {3, 16, 17, 52, 300}) {
            for (const double slope : {0.0, 0.01, -2.9}) {
                const PhaseRamp ramp{std::polar(1.0, 2.0), slope};
                Rows rows(2, size);
                std::fill_n(rows[0], size, 1.0F);
                kernels::turn(rows, ramp.phase, slope + 4 * M_PI, rows);
                std::complex<double> mean = 0;
                for (std::size_t n = 0; n < size; ++n) {
                    const std::complex<double> wanted =
                        std::polar(1.0, 2 + slope * position_of(n, size));
                    ASSERT_LT(std::abs(std::complex<double>(rows[0][n], rows[1][n]) - wanted),
                              1e-4);
                    mean += wanted / static_cast<double>(size);
                }
                EXPECT_LT(std::abs(ramp.mean(size) - mean), 1e-12);
                const RampFit fit = fit_ramp(rows);
                EXPECT_NEAR(fit.ramp.slope, slope, 1e-5);
                EXPECT_LT(std::abs(fit.product * fit.ramp.phase - ramp.phase), 1e-4);
            }
        }
    });
}

TEST(TapAlgebra, InvertsTheCovarianceOfAStillAndCleanChannel) {
    for_each_target([] {
        for (const int size : {1, 9, filter_length}) {
            constexpr double white = 1e-6;
            TapMatrix matrix{};
            for (int i = 0; i < size; ++i) {
                std::fill_n(matrix[i].begin(), size, 1.0);
                matrix[i][i] += white;
            }
            kernels::invert(size, matrix);
            for (int i = 0; i < filter_length; ++i) {
                for (int j = 0; j < filter_length; ++j) { // by Sherman and Morrison's formula
                    const double wanted = std::max(i, j) < size ? (i == j) - 1 / (size + white) : 0;
                    ASSERT_NEAR(white * matrix[i][j], wanted, 1e-8);
                }
            }
        }
    });
}

/// Three users on two paths: one coherent, one of random phase and timing, and one of magnitudes.
std::vector<double> forecast_gains_and_variances(std::size_t size) {
    std::mt19937 random(1);
    std::normal_distribution<double> normal;
    Forecaster forecaster(3, size);
    Coefficients estimate(3 * size);
    std::vector<double> variance(3 * size);
    for (int slot = 0; slot < 60; ++slot) {
        const double phase = 9 * normal(random), slope = 0.2 * normal(random);
        for (std::size_t n = 0; n < size; ++n) {
            const double position = position_of(n, size);
            const std::complex<double> noise{normal(random), normal(random)};
            estimate[n] = std::polar(1.0, 0.2 * slot) +
                          std::polar(0.5, 0.3 * position - 0.1 * slot) + 0.02 * noise;
            estimate[size + n] = estimate[n] * std::polar(1.0, phase + slope * position);
            estimate[2 * size + n] = std::abs(estimate[n]);
        }
        std::fill(variance.begin(), variance.end(), 8e-4);
        forecaster.observe(slot, estimate.data(), variance.data());
        forecaster.forecast(slot + 2, 0.5, 0.8, estimate.data(), variance.data());
    }
    for (const std::complex<double> value : estimate) {
        variance.push_back(std::norm(value));
    }
    return variance;
}

TEST(Forecaster, ThePortablePathAgreesWithTheTunedOnes) {
    for (const std::size_t size : {13, 32, 52}) {
        const std::vector<double> tuned = forecast_gains_and_variances(size);
        for_each_target([&] {
            const std::vector<double> other = forecast_gains_and_variances(size);
            for (std::size_t i = 0; i < tuned.size(); ++i) {
                ASSERT_NEAR(other[i], tuned[i], 2e-3 * tuned[i]);
            }
        });
    }
}

TEST(Snapshot, KeepsNothingOfTheSlotBeforeWhenAssigned) {
    const std::vector<double> variance(4, 1.0);
    const Coefficients first(4, {3, 4}), second{2, 2, 2, NAN};
    Snapshot seen(0, 2, 2, first.data(), variance.data());
    seen.assign(1, second.data(), variance.data());
    EXPECT_EQ(seen.slot, 1);
    EXPECT_EQ(seen.heard, (std::vector{true, false}));
    EXPECT_EQ(seen.usable, seen.heard);
    EXPECT_EQ(seen.gain, (std::vector<double>{5, 5, 0, 0}));
    EXPECT_EQ(seen.deviation, (std::vector<double>{3, 3, 0, 0}));
}

} // namespace
} // namespace gr::underlay::tracking
