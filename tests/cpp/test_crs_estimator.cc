// SPDX-License-Identifier: GPL-3.0-or-later
// The real error against the reported one, on channels whose paths are known.
#include "sensing/lte/crs_estimator.h"

#include <gnuradio/underlay/delay_profile.h>

#include <gtest/gtest.h>

#include <array>
#include <cstdlib>
#include <functional>
#include <numeric>
#include <random>

namespace crs_test {
namespace {

using gr::underlay::DelayProfile;
using gr::underlay::Frame;
using gr::underlay::paths::PathEstimate;
using gr::underlay::phy::lte::CrsEstimator;
using gr::underlay::phy::lte::CrsObservation;
using Complex = std::complex<double>;
using Subframe = std::vector<CrsObservation>;
using Random = std::mt19937;

Complex gaussian(Random& random) {
    std::normal_distribution<double> normal(0, M_SQRT1_2);
    return {normal(random), normal(random)};
}

double angle(Random& random) {
    return std::uniform_real_distribution<double>(0, 2 * M_PI)(random);
}

/// Each path is a few rays, with Gaussian amplitudes and Doppler shifts from any direction.
class Rays {
public:
    Rays(const DelayProfile& profile, double doppler, double delay, Random& random) {
        for (std::size_t path = 0; path < profile.delays().size(); ++path) {
            d_delays.push_back(profile.delays()[path] + delay);
            for (int ray = 0; ray < rays; ++ray) {
                d_rays.emplace_back(gaussian(random) * std::sqrt(profile.powers()[path] / rays),
                                    2 * M_PI * doppler * std::cos(angle(random)));
            }
        }
    }

    std::vector<Complex> at(double time, const std::vector<double>& frequencies) const {
        std::vector<Complex> values(frequencies.size());
        for (std::size_t path = 0; path < d_delays.size(); ++path) {
            Complex amplitude = 0;
            for (std::size_t ray = path * rays; ray < (path + 1) * rays; ++ray) {
                amplitude += d_rays[ray].first * std::polar(1.0, d_rays[ray].second * time);
            }
            for (std::size_t n = 0; n < values.size(); ++n) {
                values[n] +=
                    amplitude * std::polar(1.0, -2 * M_PI * frequencies[n] * d_delays[path]);
            }
        }
        return values;
    }

private:
    static constexpr int rays = 6;
    std::vector<double> d_delays;
    std::vector<std::pair<Complex, double>> d_rays;
};

enum class Neighbour { none, colliding, busy };

struct Trial {
    DelayProfile profile = DelayProfile::named("epa", 0, 1);
    double sinr_db = 20, doppler = 5, delay = 1e-6;
    int port = 0, resource_blocks = 6;
    Neighbour neighbour = Neighbour::none;
    Frame frame = Frame(2, 1, 64, 36, 16, 1.92e6);
    int runs = 3, slots = 40, first_counted = 0;
    /// Changes what was received in a slot. It may add to the true channel too.
    std::function<void(int slot, Subframe&, Random&)> fault;
    /// A further path, of this delay and amplitude, from the slot first_counted on.
    double late_delay = 0, late_amplitude = 0;
};

/// Sums over the slots, for each subcarrier.
struct Errors {
    std::vector<double> real, reported;
    double gain = 0, expected_gain = 0;

    static double sum(const std::vector<double>& values) {
        return std::accumulate(values.begin(), values.end(), 0.0);
    }
    double ratio() const { return sum(real) / sum(reported); }
    double real_db() const { return 10 * std::log10(sum(real) / gain); }
    double worst_ratio() const {
        double worst = 0;
        for (std::size_t n = 0; n < real.size(); ++n) {
            worst = std::max(worst, real[n] / reported[n]);
        }
        return worst;
    }
};

constexpr double gain_per_power = 4;

/// As docs/messages.md defines a report.
void judge(const PathEstimate& estimate, const Frame& frame,
           const std::vector<std::vector<Complex>>& truths, Errors& errors) {
    const std::vector<int> bins = frame.bins();
    const std::vector<int>& delays = estimate.paths->delays;
    ASSERT_LE(delays.size(), bins.size());
    ASSERT_LE(estimate.error_power.size(), delays.size());
    errors.real.resize(bins.size());
    errors.reported.resize(bins.size());
    std::vector<Complex> row(delays.size());
    for (std::size_t n = 0; n < bins.size(); ++n) {
        Complex value = 0;
        for (std::size_t m = 0; m < delays.size(); ++m) {
            row[m] = std::polar(1.0, -2 * M_PI * bins[n] * delays[m] / 8 / frame.fft_size());
            value += row[m] * Complex(estimate.amplitudes[m]);
        }
        double variance = 0;
        for (std::size_t mode = 0; mode < estimate.error_power.size(); ++mode) {
            variance +=
                estimate.error_power[mode] *
                std::norm(std::inner_product(
                    row.begin(), row.end(), &estimate.paths->mixing[mode * row.size()], Complex()));
        }
        errors.reported[n] += variance / gain_per_power;
        errors.expected_gain += (std::norm(value) + variance) / gain_per_power;
        for (const std::vector<Complex>& truth : truths) {
            const auto count = static_cast<double>(truths.size());
            errors.real[n] += std::norm(value / std::sqrt(gain_per_power) - truth[n]) / count;
            errors.gain += std::norm(truth[n]) / count;
        }
    }
}

std::vector<double> comb_frequencies(int first, int resource_blocks) {
    std::vector<double> frequencies;
    for (int k = first - 6 * resource_blocks; k < 6 * resource_blocks; k += 6) {
        frequencies.push_back(15e3 * (k < 0 ? k : k + 1));
    }
    return frequencies;
}

void run_once(const Trial& trial, int seed, Errors& errors) {
    Random random(seed);
    const Rays own(trial.profile, trial.doppler, trial.delay, random);
    const Rays other(DelayProfile::named("eva", 0, 1), trial.doppler, 2e-6, random);
    const double disturbance = std::pow(10, -trial.sinr_db / 20);
    const double noise = disturbance * (trial.neighbour == Neighbour::none ? 1 : std::sqrt(0.1));
    std::vector<double> subcarriers;
    for (const int bin : trial.frame.bins()) {
        subcarriers.push_back(bin * trial.frame.sample_rate() / trial.frame.fft_size());
    }
    const std::vector<int> symbols = trial.port < 2 ? std::vector{0, 4, 7, 11} : std::vector{1, 8};
    CrsEstimator estimator(trial.frame, trial.resource_blocks, gain_per_power);
    for (int slot = 0; slot < trial.slots; ++slot) {
        const auto channel = [&](double time, const std::vector<double>& frequencies) {
            std::vector<Complex> values = own.at(time, frequencies);
            for (std::size_t n = 0; n < values.size() && slot >= trial.first_counted; ++n) {
                values[n] +=
                    std::polar(trial.late_amplitude, -2 * M_PI * frequencies[n] * trial.late_delay);
            }
            return values;
        };
        // A neighbour's reference signals repeat in every frame. Its traffic comes and goes.
        Random repeating(1000 + 2 * seed + slot % 2);
        Random& sent = trial.neighbour == Neighbour::colliding ? repeating : random;
        std::vector<double> loads(trial.resource_blocks, trial.neighbour == Neighbour::colliding);
        if (trial.neighbour == Neighbour::busy) {
            std::generate(loads.begin(), loads.end(), [&] { return M_SQRT2 * (random() % 2); });
        }
        Subframe subframe;
        std::vector<std::vector<Complex>> truths;
        for (std::size_t i = 0; i < symbols.size(); ++i) {
            const double time = slot * 5e-3 + symbols[i] * 1e-3 / 14;
            const int first = (seed + 3 * static_cast<int>(i)) % 6;
            const std::vector<double> frequencies = comb_frequencies(first, trial.resource_blocks);
            const std::vector<Complex> wanted = channel(time, frequencies);
            const std::vector<Complex> unwanted = other.at(time, frequencies);
            subframe.push_back({first, {}});
            for (std::size_t n = 0; n < wanted.size(); ++n) {
                const Complex value = std::polar(loads[n / 2], M_PI_2 * (sent() % 4));
                subframe.back().values.emplace_back(wanted[n] + noise * gaussian(random) +
                                                    disturbance * std::sqrt(0.9) * value *
                                                        unwanted[n]);
            }
            truths.push_back(channel(time, subcarriers));
        }
        if (trial.fault) {
            trial.fault(slot, subframe, random);
        }
        const PathEstimate* estimate = estimator.estimate(subframe, trial.delay);
        ASSERT_NE(estimate, nullptr);
        if (slot >= trial.first_counted) {
            judge(*estimate, trial.frame, truths, errors);
        }
    }
}

/// CRS_RUNS multiplies the runs and prints the results, for the tables in docs/lte.md.
Errors run(const Trial& trial, const std::string& name = "") {
    const char* more = std::getenv("CRS_RUNS");
    Errors errors;
    for (int seed = 0; seed < trial.runs * (more != nullptr ? std::stoi(more) : 1); ++seed) {
        run_once(trial, seed, errors);
    }
    if (more != nullptr) {
        std::printf("%-26s port %d, %3.0f dB: error %5.1f dB, real / reported %.2f, on the worst "
                    "subcarrier %.2f, expected / real gain %.3f\n",
                    name.c_str(), trial.port, trial.sinr_db, errors.real_db(), errors.ratio(),
                    errors.worst_ratio(), errors.expected_gain / errors.gain);
    }
    return errors;
}

void expect_honest(const Errors& errors, double least = 0.5) {
    EXPECT_LT(errors.ratio(), 1.25);
    EXPECT_GT(errors.ratio(), least);
}

TEST(CrsEstimator, ReportsItsRealErrorInAnyChannelBesideAnyNeighbour) {
    const std::array<std::string, 3> neighbours{"noise", "colliding", "busy"};
    int cases = 0;
    for (const char* name : {"epa", "eva", "etu"}) {
        for (int neighbour = 0; neighbour < 3; ++neighbour) {
            for (const int port : {0, 2}) {
                for (const double sinr_db : {-3, 10, 25, 40}) {
                    if (cases++ % 5 != 0 && std::getenv("CRS_RUNS") == nullptr) {
                        continue; // every fifth still meets each value of each loop
                    }
                    const std::string label = name + (" " + neighbours[neighbour]);
                    SCOPED_TRACE(label + " " + std::to_string(port) + " " +
                                 std::to_string(sinr_db));
                    Trial trial;
                    trial.profile = DelayProfile::named(name, 0, 1);
                    trial.neighbour = static_cast<Neighbour>(neighbour);
                    trial.port = port;
                    trial.sinr_db = sinr_db;
                    const Errors errors = run(trial, label);
                    expect_honest(errors);
                    EXPECT_LT(errors.real_db(), 3 - sinr_db);
                    EXPECT_GT(errors.expected_gain / errors.gain, 0.95);
                }
            }
        }
    }
}

TEST(CrsEstimator, CountsTheChangeWithinTheSubframeAsError) {
    for (const char* name : {"epa", "etu"}) {
        for (const double doppler : {70, 300}) {
            for (const int port : {0, 2}) {
                for (const double sinr_db : {15, 40}) {
                    Trial trial;
                    trial.profile = DelayProfile::named(name, 0, 1);
                    trial.doppler = doppler;
                    trial.port = port;
                    trial.sinr_db = sinr_db;
                    expect_honest(run(trial, name + (" at " + std::to_string(doppler))));
                }
            }
        }
    }
}

TEST(CrsEstimator, IsHonestFromTheFirstSubframeAndWhenNothingMoves) {
    for (const int port : {0, 2}) {
        for (const double sinr_db : {0, 30}) {
            Trial trial;
            trial.port = port;
            trial.sinr_db = sinr_db;
            trial.neighbour = Neighbour::colliding;
            trial.runs = 40;
            trial.slots = 1;
            expect_honest(run(trial, "first"), 0.3);
            trial.doppler = 0;
            trial.runs = 12;
            trial.slots = 40;
            trial.first_counted = 36;
            expect_honest(run(trial, "static"), 0.3);
        }
    }
}

TEST(CrsEstimator, WeighsDownASpikeAtDc) {
    for (const int port : {0, 2}) {
        Trial trial;
        trial.port = port;
        trial.first_counted = 16;
        const double clean_db = run(trial, "no spike").real_db();
        trial.fault = [](int, Subframe& subframe, Random& random) {
            for (CrsObservation& symbol : subframe) {
                const std::vector<double> frequencies =
                    comb_frequencies(symbol.first_subcarrier, 6);
                for (std::size_t n = 0; n < frequencies.size(); ++n) {
                    const double away = M_PI * (frequencies[n] - 89.5e3) / 15e3;
                    symbol.values[n] += 2 * std::sin(away) / away * std::polar(1.0, angle(random));
                }
            }
        };
        const Errors errors = run(trial, "spike");
        expect_honest(errors);
        EXPECT_LT(errors.worst_ratio(), 1.6);
        EXPECT_LT(errors.real_db(), clean_db + 2);
    }
}

TEST(CrsEstimator, LeavesOutACorruptSymbolOrCountsItAsError) {
    // What is left of the symbol, and the noise that is added: gross faults, and slight ones.
    for (const auto& [left, noise] : {std::pair<Complex, double>{0, 0},
                                      {0.8, 0},
                                      {std::polar(1.0, 0.3), 0},
                                      {1, 0.25},
                                      {1, 10}}) {
        for (const int port : {0, 2}) {
            Trial trial;
            trial.port = port;
            trial.runs = 12;
            trial.first_counted = 20;
            trial.slots = 21;
            trial.fault = [left = left, noise = noise](int slot, Subframe& subframe,
                                                       Random& random) {
                for (std::complex<float>& value : subframe[1].values) {
                    value = slot < 20 ? Complex(value)
                                      : Complex(value) * left + noise * gaussian(random);
                }
            };
            const Errors errors = run(trial, "corrupt " + std::to_string(std::abs(left) + noise));
            EXPECT_LT(errors.ratio(), 1.25);
            EXPECT_TRUE(port == 2 || errors.real_db() < -20);
        }
    }
}

TEST(CrsEstimator, IsHonestInTheSubframeInWhichAPathAppears) {
    for (const double delay : {-2e-6, 6.5e-6, 11e-6}) {
        for (const double amplitude : {0.1, 1.0}) {
            Trial trial;
            trial.runs = 12;
            trial.first_counted = 20;
            trial.slots = 22;
            trial.late_delay = delay;
            trial.late_amplitude = amplitude;
            expect_honest(run(trial, "new path " + std::to_string(delay * 1e6)), 0.3);
        }
    }
}

TEST(CrsEstimator, CountsAPathBeyondItsReachAsError) {
    for (const int port : {0, 2}) {
        for (const double power : {0.01, 0.3}) {
            Trial trial;
            trial.profile = DelayProfile({0, 10e-6}, {1, power});
            trial.port = port;
            trial.doppler = 20;
            expect_honest(run(trial, "far path " + std::to_string(power)));
        }
    }
}

TEST(CrsEstimator, ServesAnyFrameAndAdmitsWhatItCannotSee) {
    for (const auto& [frame, blocks] : {std::pair{Frame(2, 1, 128, 72, 16, 1.92e6), 6},
                                        {Frame(2, 1, 64, 8, 16, 1.92e6), 6},
                                        {Frame(2, 1, 64, 52, 16, 2e6), 6},
                                        {Frame(2, 1, 64, 52, 16, 7.68e6), 6},
                                        {Frame(2, 1, 64, 36, 16, 7.68e6), 25}}) {
        Trial trial;
        trial.profile = DelayProfile::named("eva", 0, 1);
        trial.frame = frame;
        trial.resource_blocks = blocks;
        trial.delay = -3e-6;
        trial.doppler = 20;
        trial.slots = 20;
        const Errors errors = run(trial, "frame of " + std::to_string(frame.subcarriers()));
        expect_honest(errors, 0.2);
        EXPECT_LT(errors.worst_ratio(), 1.6);
        const std::size_t middle = errors.real.size() / 2;
        EXPECT_LT(errors.reported[middle], 0.01 * errors.gain / frame.subcarriers());
    }
}

TEST(CrsEstimator, StaysFiniteWhateverFollowsWhatever) {
    for (int seed = 0; seed < 40; ++seed) {
        Random random(seed);
        CrsEstimator estimator(Trial().frame, 6, 1);
        for (int slot = 0; slot < 12; ++slot) {
            const double scale = std::pow(1e3, static_cast<int>(random() % 7) - 4);
            const auto kind = random() % 5; // noise, a flat channel, one value, one symbol, a ramp
            Subframe subframe;
            for (int symbol = 0; symbol < 2 + 2 * (seed % 2); ++symbol) {
                subframe.push_back({3 * (symbol % 2), {}});
                for (int n = 0; n < 12; ++n) {
                    const std::array<Complex, 5> values{gaussian(random), 1, n + symbol == 0,
                                                        symbol == 1, std::polar(1.0, M_PI * n)};
                    subframe.back().values.emplace_back(scale * values[kind]);
                }
            }
            const PathEstimate* estimate = estimator.estimate(subframe);
            ASSERT_NE(estimate, nullptr);
            Errors errors;
            judge(*estimate, Trial().frame, {std::vector<Complex>(36)}, errors);
            ASSERT_TRUE(std::isnormal(errors.expected_gain)) << seed << " " << slot;
            ASSERT_GT(*std::min_element(estimate->error_power.begin(), estimate->error_power.end()),
                      0);
            ASSERT_TRUE(std::isnormal(estimator.noise()));
        }
    }
}

TEST(CrsEstimator, GivesNothingForSilenceAndRefusesOtherShapes) {
    CrsEstimator estimator(Trial().frame, 6, 1);
    Subframe subframe{{1, std::vector<std::complex<float>>(12)},
                      {4, std::vector<std::complex<float>>(12)}};
    EXPECT_EQ(estimator.estimate(subframe), nullptr);
    subframe[0].values[3] = NAN;
    EXPECT_EQ(estimator.estimate(subframe), nullptr);
    for (CrsObservation& symbol : subframe) {
        std::fill(symbol.values.begin(), symbol.values.end(), 1e-15F);
    }
    for (int slot = 0; slot < 5; ++slot) { // without any noise
        const PathEstimate* estimate = estimator.estimate(subframe);
        ASSERT_NE(estimate, nullptr);
        EXPECT_GT(Errors::sum(estimate->error_power), 0);
        EXPECT_LT(Errors::sum(estimate->error_power), 1e-34);
    }
    subframe[1].first_subcarrier = 1;
    EXPECT_THROW(estimator.estimate(subframe), std::invalid_argument);
    EXPECT_THROW(CrsEstimator(Frame(2, 1, 64, 36, 16, 1e3), 6, 1), std::invalid_argument);
}

} // namespace
} // namespace crs_test
