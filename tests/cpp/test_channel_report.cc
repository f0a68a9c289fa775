// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages/channel_report_writer.h"
#include "messages/message.h"
#include "sensing/channel_estimator.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <random>

namespace gr::underlay::message {
namespace {

constexpr double turn_radians = 2 * M_PI;

/// Both versions of the reports on a channel of five paths, which fades from slot to slot.
class ReportedLink {
public:
    ReportedLink(const Frame& frame, bool even_pilots, double noise)
        : d_frame(frame), d_noise(noise), d_pilots(frame, 0, pilot_values(frame, even_pilots)),
          d_estimator(frame, d_pilots, phy::even_profile(frame, 8 / frame.sample_rate()), 24, 1),
          d_first({1, 0, 0, frame.fft_size(), 1, frame.bins(), true, even_pilots}),
          d_second({2, 0, 0, frame.fft_size(), 1, frame.bins(), true, even_pilots}) {}

    std::pair<pmt::pmt_t, pmt::pmt_t> reports(std::int64_t slot, bool found) {
        if (!found) {
            return {d_first.write(slot, nullptr), d_second.write(slot, nullptr)};
        }
        const ChannelReportWriter::Found heard{d_estimator.estimate(snapshot(), 2 * d_noise),
                                               d_noise, 50.0, 0, true};
        return {d_first.write(slot, &heard), d_second.write(slot, &heard)};
    }

private:
    static std::vector<gr_complex> pilot_values(const Frame& frame, bool even) {
        std::vector<gr_complex> values(frame.subcarriers(), 1);
        std::fill_n(values.begin(), values.size() / 3, even ? 1.0F : 0.1F);
        return values;
    }

    std::complex<double> draw(double power) {
        std::normal_distribution<double> normal(0, std::sqrt(power / 2));
        return {normal(d_random), normal(d_random)};
    }

    std::vector<gr_complex> snapshot() {
        const std::vector<int> bins = d_frame.bins();
        std::vector<std::complex<double>> channel(bins.size());
        for (const double delay : {-0.4, 0.3, 0.9, 2.7, 6.2}) {
            const std::complex<double> amplitude = draw(0.2);
            for (std::size_t n = 0; n < bins.size(); ++n) {
                channel[n] += amplitude *
                              std::polar(1.0, -turn_radians * bins[n] * delay / d_frame.fft_size());
            }
        }
        std::vector<gr_complex> values;
        for (std::size_t n = 0; n < bins.size(); ++n) {
            values.emplace_back(channel[n] * double{d_pilots.values()[n].real()} + draw(d_noise));
        }
        return values;
    }

    Frame d_frame;
    double d_noise;
    std::mt19937 d_random{1};
    phy::Pilots d_pilots;
    phy::ChannelEstimator d_estimator;
    ChannelReportWriter d_first, d_second;
};

ChannelReportReader reader_for(const Frame& frame) {
    return {frame.users(), frame.primaries(), frame.fft_size(), frame.bins()};
}

void expect_alike(const Estimate& first, const Estimate& second, double variance_ratio) {
    ASSERT_EQ(first.values.size(), second.values.size());
    for (std::size_t n = 0; n < first.values.size(); ++n) {
        const double variance = first.error_variance[n];
        EXPECT_LT(std::pow(std::abs(first.values[n]) - std::abs(second.values[n]), 2),
                  1e-3 * variance);
        EXPECT_LT(std::abs(std::log(second.error_variance[n] / variance)),
                  std::log(variance_ratio));
    }
}

void expect_versions_alike(const Frame& frame, bool even_pilots, double noise) {
    const double variance_ratio = even_pilots ? 1.5 : 1.02;
    ReportedLink link(frame, even_pilots, noise);
    ChannelReportReader reader = reader_for(frame);
    for (std::int64_t slot = 0; slot < 24; slot += slot == 12 ? 2 : 1) {
        const auto [first_message, second_message] = link.reports(slot, slot % 7 != 5);
        const ChannelReport first = reader.read(first_message);
        // A reader that has just started must read it as well as one that has seen the others.
        for (const ChannelReport& second :
             {reader.read(second_message), reader_for(frame).read(second_message)}) {
            ASSERT_EQ(first.earlier, second.earlier);
            for (std::size_t back = 0; back < first.earlier.size(); ++back) {
                if (first.earlier[back] == Outcome::found) {
                    expect_alike(first.earlier_estimate(back), second.earlier_estimate(back),
                                 variance_ratio);
                }
            }
            ASSERT_EQ(first.sighting == nullptr, second.sighting == nullptr);
            if (first.sighting) {
                expect_alike(first.sighting->estimate, second.sighting->estimate, variance_ratio);
                EXPECT_EQ(first.sighting->estimate.values, second.sighting->estimate.values);
                EXPECT_EQ(first.sighting->error_power, second.sighting->error_power);
                EXPECT_EQ(first.sighting->channel_power, second.sighting->channel_power);
                EXPECT_EQ(second.sighting->frequency_offset, 50.0);
                EXPECT_TRUE(second.sighting->block_fading);
            }
        }
    }
}

TEST(ChannelReport, BothVersionsSayTheSameOfEachSlotAndItsRepeats) {
    for (const bool even_pilots : {true, false}) {
        expect_versions_alike(Frame(1), even_pilots, 1e-2);
        expect_versions_alike(Frame(1, 1, 128, 101), even_pilots, 1e-6);
    }
}

TEST(ChannelReport, ABasisIsSharedWhileThePathsStayTheSame) {
    const Frame frame(1);
    ReportedLink link(frame, true, 1e-3);
    ChannelReportReader reader = reader_for(frame);
    ChannelReport last = reader.read(link.reports(0, true).second);
    int changes = 0;
    for (int slot = 1; slot < 200; ++slot) {
        ChannelReport report = reader.read(link.reports(slot, true).second);
        changes += slot >= 100 && report.sighting->basis != last.sighting->basis ? 1 : 0;
        last = std::move(report);
    }
    EXPECT_GT(changes, 0);
    EXPECT_LT(changes, 25);
}

// Two paths whose responses are orthogonal on 8 bins, so that each is a mode.
TEST(ChannelReport, PathsAreSpreadOverTheSubcarriersWithEveryInstructionSet) {
    const std::vector<int> bins = {-4, -3, -2, -1, 1, 2, 3, 36};
    const pmt::pmt_t message = Writer(2)
                                   .integer("user", 0)
                                   .integer("primary", 0)
                                   .integer("slot", 0)
                                   .flag("found", true)
                                   .integers("sizes", {2, 2})
                                   .reals("paths", {0.625, 1, 32.625, 3})
                                   .complexes("amplitudes", {{1, 2}, {0, -1}})
                                   .reals("mode_powers", {0.25, 0.5, 3, 1})
                                   .reals("reception", {1, 0, 0})
                                   .message();
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        const auto sighting = ChannelReportReader(1, 1, 64, bins).read(message).sighting;
        for (std::size_t n = 0; n < bins.size(); ++n) {
            const auto early = std::polar(1.0, -turn_radians * bins[n] * 0.625 / 64);
            const auto late = bins[n] % 2 == 0 ? early : -early;
            const auto expected = std::complex(1.0, 2.0) * early + std::complex(0.0, -1.0) * late;
            const std::complex<double> strongest = sighting->basis->at(2 * n);
            EXPECT_LT(std::abs(std::complex<double>(sighting->estimate.values[n]) - expected),
                      1e-6);
            EXPECT_NEAR(std::abs((strongest / late).real()), 1, 1e-6);
            EXPECT_NEAR(sighting->estimate.error_variance[n], 0.75, 1e-6);
        }
    }
    hwy::SetSupportedTargetsForTest(0);
}

TEST(ChannelReport, AFaultInVersionTwoIsRefusedByItsKey) {
    const Frame frame(1);
    const pmt::pmt_t good = ReportedLink(frame, false, 1e-3).reports(0, true).second;
    const auto own = [&](const char* key) {
        return pmt::dict_ref(good, pmt::mp(key), pmt::PMT_NIL);
    };
    const auto sizes = [](std::vector<std::int32_t> values) {
        return pmt::init_s32vector(values.size(), values);
    };
    const auto reals = [&](const char* key, double value) {
        return pmt::make_f64vector(pmt::length(own(key)), value);
    };
    const auto complexes = [&](const char* key, float value) {
        return pmt::make_c32vector(pmt::length(own(key)), value);
    };
    const std::vector<std::pair<std::string, pmt::pmt_t>> faults = {
        {"version", pmt::from_long(3)},
        {"sizes", sizes({0, 0})},
        {"sizes", sizes({2, 3})},
        {"sizes", sizes({53, 1})},
        {"sizes", sizes({-1, -1})},
        {"sizes", sizes({1, 1, 0, 0})},
        {"paths", reals("paths", 0)},
        {"paths", reals("paths", 0.1)},
        {"paths", reals("paths", 64)},
        {"paths", reals("paths", -1)},
        {"paths", pmt::make_f64vector(2, 1)},
        {"mixing", complexes("mixing", 1e17F)},
        {"mixing", pmt::make_c32vector(0, 0)},
        {"amplitudes", complexes("amplitudes", 1e18F)},
        {"amplitudes", complexes("amplitudes", NAN)},
        {"mode_powers", reals("mode_powers", -1)},
        {"mode_powers", pmt::make_f64vector(0, 0)},
        {"mode_powers", reals("mode_powers", 0)},
        {"reception", reals("reception", 1e30)},
        {"reception", pmt::make_f64vector(1, 0)}};
    ChannelReportReader reader = reader_for(frame);
    reader.read(good);
    for (const auto& [key, value] : faults) {
        try {
            reader.read(pmt::dict_add(good, pmt::mp(key), value));
            ADD_FAILURE() << key << " was accepted";
        } catch (const std::invalid_argument& error) {
            EXPECT_NE(std::string(error.what()).find("'" + key + "'"), std::string::npos)
                << error.what();
        }
    }
}

} // namespace
} // namespace gr::underlay::message
