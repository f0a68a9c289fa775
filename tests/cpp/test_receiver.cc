// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/constellation.h"
#include "modem/sample_history.h"
#include "modem/smoother.h"
#include "modem/symbol_kernels.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <array>
#include <random>

namespace gr::underlay::phy {
namespace {

using Number = std::complex<double>;

template <typename Check>
void on_every_instruction_set(Check check) {
    for (const auto target : std::array<std::int64_t, 3>{HWY_EMU128 | HWY_SCALAR,
                                                         hwy::SupportedTargets() & ~HWY_AVX3, 0}) {
        hwy::SetSupportedTargetsForTest(target);
        check();
    }
}

/// The posterior of a Gaussian channel on all subcarriers, by one Kalman update for each
/// observation.
struct KalmanChannel {
    KalmanChannel(const ChannelShape& shape, double level)
        : size(static_cast<int>(shape.turn.size())), mean(size), covariance(size * size) {
        for (const smoother_kernels::Mode& mode : shape.modes) {
            const auto at = [&](int n) {
                return mode.amplitude * std::cos(M_PI * mode.term * (n + 0.5) / size) /
                       Number(shape.turn[n]);
            };
            for (int i = 0; i < size * size; ++i) {
                covariance[i] += level * at(i / size) * std::conj(at(i % size));
            }
        }
    }

    void observe(const Observation& seen) {
        const std::vector<Number> row(&covariance[seen.subcarrier * size],
                                      &covariance[seen.subcarrier * size] + size);
        const double noise = seen.noise / (seen.amplitude * seen.amplitude);
        const double variance = row[seen.subcarrier].real() + noise;
        const Number value = seen.value / seen.amplitude, surprise = value - mean[seen.subcarrier];
        log_likelihood_ratio +=
            std::norm(value) / noise - std::norm(surprise) / variance - std::log(variance / noise);
        for (int i = 0; i < size; ++i) {
            mean[i] += std::conj(row[i]) * surprise / variance;
            for (int j = 0; j < size; ++j) {
                covariance[i * size + j] -= std::conj(row[i]) * row[j] / variance;
            }
        }
    }
    double error(int n) const { return covariance[n * size + n].real(); }

    int size;
    std::vector<Number> mean, covariance;
    double log_likelihood_ratio = 0;
};

// One smoother serves all, so what an earlier problem left in its memory must not matter.
TEST(Smoother, GivesThePosteriorOfAKalmanFilter) {
    constexpr int subcarriers = 91;
    constexpr double level = 2;
    std::mt19937 random(1);
    std::uniform_real_distribution<double> uniform(0.5, 1.5);
    Smoother smoother(subcarriers);
    for (const auto& [modes, count, noise] :
         {std::tuple{45, 70, 0.1}, {1, 1, 1.0}, {19, 6, 1e-7}, {6, 43, 1e-3}}) {
        ChannelShape shape;
        for (int n = 0; n < subcarriers; ++n) {
            shape.turn.push_back(std::polar(1.0F, 0.3F * static_cast<float>(n)));
        }
        for (int i = 0; i < modes; ++i) {
            shape.modes.push_back({i + i / 3, uniform(random) / (1 + i)});
        }
        KalmanChannel expected(shape, level);
        Observations observations;
        for (int m = 0; m < count; ++m) {
            observations.push_back({static_cast<int>(random() % subcarriers),
                                    std::polar(uniform(random), -0.1 * m), uniform(random),
                                    noise * uniform(random)});
            expected.observe(observations.back());
        }
        on_every_instruction_set([&] {
            smoother.observe(shape, observations);
            const Smoother::Estimates& fit = smoother.fit(level);
            for (std::size_t m = 0; m < fit.size(); ++m) {
                const auto& [n, value, amplitude, variance] = observations[m];
                ASSERT_LT(std::abs(fit[m].value - amplitude * expected.mean[n]), 1e-5);
                ASSERT_NEAR(fit[m].error, amplitude * amplitude * expected.error(n) / variance,
                            1e-5);
            }
            EXPECT_NEAR(smoother.log_likelihood_ratio() / expected.log_likelihood_ratio, 1, 1e-5);
            Smoother::Estimates channel;
            smoother.channel(channel);
            for (int n = 0; n < subcarriers; ++n) {
                ASSERT_LT(std::abs(channel[n].value - expected.mean[n]), 1e-5);
                ASSERT_NEAR(channel[n].error, expected.error(n), 1e-5);
            }
        });
    }
}

TEST(SymbolKernels, UndoAChannelOnEveryInstructionSet) {
    constexpr int count = 21, width = 32;
    const std::array<gr_complex, 2> terms{{{1, 2}, {0.02F, -0.01F}}};
    std::mt19937 random(1);
    for (const int bits : {1, 2, 4, 6, 8}) {
        std::vector<std::uint8_t> sent(bits * count);
        std::generate(sent.begin(), sent.end(), [&] { return random() % 2; });
        std::vector<gr_complex> received(2 * count);
        map_symbols(bits, sent.data(), count, received.data(), 2);
        std::vector<float> polynomials(2 * width), phases(width);
        std::vector<std::int32_t> places(width);
        const gr_complex error(0.3F * half_distance(bits), 0);
        float gain = 0;
        for (int t = 0; t < count; ++t) {
            const auto time = static_cast<float>(t);
            const gr_complex channel = terms[0] + time * terms[1];
            polynomials[t] = 1;
            polynomials[width + t] = time;
            phases[t] = 2 * time;
            places[t] = 2 * t;
            received[2 * t] = (received[2 * t] + error) * channel * std::polar(1.0F, phases[t]);
            gain += std::norm(channel) / count;
        }
        on_every_instruction_set([&] {
            std::vector<float> turn(2 * width), planes(3 * width), llrs(bits * width);
            const symbol_kernels::Symbols symbols{bits, count, width, planes.data()};
            symbol_kernels::make_turn(phases.data(), width, turn.data());
            EXPECT_NEAR(symbol_kernels::divide(received.data(), places.data(), turn.data(),
                                               {terms.data(), 2, polynomials.data()}, symbols),
                        gain, 1e-4);
            EXPECT_NEAR(symbol_kernels::decision_error(symbols) / gain / std::norm(error), 1, 1e-3);
            symbol_kernels::soften(symbols, 1, llrs.data());
            for (std::size_t i = 0; i < sent.size(); ++i) {
                ASSERT_EQ(llrs[i] < 0, sent[i] == 1) << bits << " bits, at " << i;
            }
        });
    }
}

TEST(SampleHistory, ViewsWhatItReads) {
    std::vector<gr_complex> stream(130), room, expected;
    for (std::size_t i = 0; i < stream.size(); ++i) {
        stream[i] = {1e-20F * static_cast<float>(i), i == 70 ? NAN : 0};
    }
    SampleHistory history(100);
    history.append(stream.data(), 130);
    for (int first = 0; first < 140; ++first) {
        const SampleHistory::View view = history.view(first, 20, room);
        ASSERT_EQ(view.factor, history.read(first, 20, expected));
        for (int i = 0; i < 20; ++i) {
            ASSERT_EQ(view.samples[i] * view.missing_factor, expected[i]);
        }
    }
}

} // namespace
} // namespace gr::underlay::phy
