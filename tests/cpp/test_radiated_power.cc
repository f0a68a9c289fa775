// SPDX-License-Identifier: GPL-3.0-or-later
// Where the scheduler reckons that power goes, against samples.
#include "modem/waveform.h"
#include "scheduling/leakage.h"
#include "scheduling/sounding.h"

#include <gtest/gtest.h>

#include <cmath>
#include <complex>
#include <numeric>
#include <random>

namespace radiated_power {

using gr::underlay::Frame;
using namespace gr::underlay::scheduling;
using Row = std::vector<double>;

constexpr int size = 64;

std::complex<double> turn(double cycles) {
    return std::polar(1.0, 2 * M_PI * cycles);
}

double dot(const Row& a, const Row& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// The mean power of symbols of random phases, after a path and its echo of 0.9, 4 samples later.
double received_power(const Frame& frame, const Row& power) {
    std::mt19937 random(0);
    const std::vector<int> bins = frame.bins();
    std::vector<std::complex<double>> samples(4000 * frame.symbol_length());
    for (std::size_t start = 0; start < samples.size(); start += frame.symbol_length()) {
        for (std::size_t n = 0; n < bins.size(); ++n) {
            auto value = std::sqrt(power[n]) * turn(std::uniform_real_distribution()(random));
            const auto step = turn(static_cast<double>(bins[n]) / size);
            for (int i = 0; power[n] > 0 && i < frame.symbol_length(); ++i, value *= step) {
                samples[start + i] += value;
            }
        }
    }
    double sum = 0;
    for (std::size_t i = 4; i < samples.size(); ++i) {
        sum += std::norm(samples[i] + 0.9 * samples[i - 4]);
    }
    return sum / static_cast<double>(samples.size());
}

TEST(Leakage, PowerInANotchCausesTheInterferenceThatSamplesShow) {
    for (const int prefix : {4, 16}) {
        const Frame frame(1, 1, size, 60, prefix);
        Row gain, power;
        for (const int bin : frame.bins()) {
            gain.push_back(std::norm(1.0 + 0.9 * turn(-4.0 * bin / size)));
            power.push_back(gain.back() < 0.2 && std::abs(bin) < 16 ? 1 : 0);
        }
        const double measured = received_power(frame, power);
        EXPECT_GT(measured, 1.5 * dot(power, gain));
        Leakage leakage(frame);
        Row spread = power, met(gain.size());
        leakage.spread(spread.data());
        leakage.gain_met(gain.data(), met.data());
        EXPECT_NEAR(dot(spread, gain) / measured, 1, 0.02);
        EXPECT_NEAR(dot(power, met) / dot(spread, gain), 1, 1e-4);
    }
}

TEST(Leakage, NoPowerOfAnyScaleIsLostInTheGuardBands) {
    for (const int subcarriers : {8, 52, 62}) {
        Leakage leakage(Frame(1, 1, size, subcarriers));
        for (int n = 0; n < subcarriers; ++n) {
            Row power(subcarriers);
            const double sent = power[n] = n % 2 == 0 ? 1e-90 : 1e90;
            leakage.spread(power.data());
            EXPECT_NEAR(std::accumulate(power.begin(), power.end(), 0.0) / sent, 1, 1e-4);
        }
    }
}

TEST(Sounding, IsCountedWhereTheModemSendsIt) {
    for (const auto& [frame, comb] :
         {std::pair(Frame(), 3), {Frame(11, 1, size, 50), 3}, {Frame(4), 2}, {Frame(4), 1}}) {
        const gr::underlay::phy::SoundingLayout layout(frame, comb);
        EXPECT_EQ(payload_symbols(frame, comb), layout.payload_symbols());
        const int width = frame.subcarriers();
        for (int slot = 0; slot < 12; ++slot) {
            Row sent(frame.users() * width), counted(sent);
            for (int turn = 0; turn < frame.sounding_symbols(); ++turn) {
                const std::vector<int> teeth = layout.subcarriers(slot, turn);
                for (const int n : teeth) {
                    sent[frame.sounding_user(slot, turn) * width + n] = 0.5 * width / teeth.size();
                }
            }
            cover_sounding(frame, slot, comb, Row(frame.users(), 0.5).data(), counted.data());
            EXPECT_EQ(counted, sent);
        }
    }
}

TEST(Detuning, AUserMeetsAtLeastTheGainBesideItsNotch) {
    const auto gain_at = [](double bin) {
        return std::norm(1.0 - turn(5 * (bin - 7) / size)) + 1e-3;
    };
    const Frame frame(1);
    Row bins, gain, power;
    for (const int bin : frame.bins()) {
        bins.push_back(bin);
        gain.push_back(gain_at(bin));
        power.push_back(bin == 7 ? 1 : 0);
    }
    for (const double spacings : {0.45, -0.3, 0.0}) {
        Row moved(power.size());
        detune(frame, power.data(), spacings * frame.sample_rate() / size, moved.data());
        EXPECT_NEAR(std::accumulate(moved.begin(), moved.end(), 0.0), 1, 1e-9);
        EXPECT_NEAR(dot(moved, bins), 7 + spacings, 1e-9);
        EXPECT_GE(dot(moved, gain), gain_at(7 + spacings));
        EXPECT_LE(dot(moved, gain), 3.5 * gain_at(7 + spacings));
    }
}

} // namespace radiated_power
