// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/jakes.h"
#include "frame/interpolator.h"
#include "frame/samples.h"
#include "frame/stream_kernels.h"
#include "sensing/lte/cell_clock.h"
#include "sensing/lte/cell_signal.h"

#include <gtest/gtest.h>

#include <random>

namespace gr::underlay::phy::lte {
namespace {

constexpr double cell_carrier = 2.6e9;
constexpr std::int64_t radio_epoch = 3'450'000'000'000'123;

/// A radio that hears a cell through two fading paths, one sample apart, at an SNR of 15 dB.
class DriftingRadio {
public:
    DriftingRadio(int oversampling, std::int64_t first_subframe)
        : d_numerology{oversampling * base_fft_size}, d_cell({d_numerology, 7}),
          d_frame(1, 1, 64, 36, 16, d_numerology.sample_rate()), d_clock(d_frame, 7, cell_carrier),
          d_subframe(first_subframe), d_noise(1U << 16U) {
        for (int path = 0; path < 2; ++path) {
            d_paths.emplace_back(2 * M_PI * 3 * 1e-3, d_random);
        }
        std::normal_distribution<float> noise(0, std::sqrt(2.0F * oversampling));
        std::generate(d_noise.begin(), d_noise.end(),
                      [&] { return gr_complex(noise(d_random), noise(d_random)); });
    }

    /// Hears one subframe, with an oscillator that is fast by \p error.
    /// \param held false if the samples are lost in an overflow.
    void hear(double error, double gain = 1, bool held = true) {
        const int length = d_numerology.subframe_length(), margin = 20;
        d_sent.assign(length + 2 * margin, 0);
        d_cell.write(d_subframe, 2, 0, &d_sent[margin]);
        const gr_complex early(gain * 0.9 * d_paths[0].next()),
            late(gain * 0.4 * d_paths[1].next());
        for (int t = length + margin; t >= margin; --t) {
            d_sent[t] = early * d_sent[t] + late * d_sent[t - 1];
        }
        const double end = d_start + length * (1 + error), first = std::ceil(d_start);
        const auto count = static_cast<int>(std::ceil(end) - first);
        d_heard.resize(count);
        d_interpolator.resample(d_sent.data(), margin + first - d_start, 1 / (1 + error),
                                d_heard.data(), count);
        d_offset = -error / (1 + error) * cell_carrier / d_frame.sample_rate();
        stream_kernels::spin(d_heard.data(), count, std::polar(1.0, d_phase), 2 * M_PI * d_offset,
                             d_heard.data());
        d_phase += 2 * M_PI * d_offset * count;
        const gr_complex* noise = &d_noise[d_random() % (1U << 15U)];
        std::transform(d_heard.begin(), d_heard.end(), noise, d_heard.begin(), std::plus());
        for (int done = 0, part = 0; held && done < count; done += part) {
            const std::int64_t at = radio_epoch + static_cast<std::int64_t>(first) + done;
            part = std::min(count - done, d_clock.steady_for(at));
            news += static_cast<int>(d_clock.feed(at, &d_heard[done], part));
        }
        d_start = end;
        ++d_subframe;
    }

    void skip(int subframes) { d_subframe += subframes; }
    const CellClock& clock() const { return d_clock; }
    /// How late the clock puts the next subframe, in samples, and how high the carrier, in Hz.
    double timing_error() const {
        return d_clock.timing()->position(d_subframe * d_numerology.subframe_length(),
                                          radio_epoch) -
               d_start;
    }
    double carrier_error() const {
        return (d_clock.timing()->frequency_offset - d_offset) * d_frame.sample_rate();
    }

    int news = 0;

private:
    Numerology d_numerology;
    CellSignal d_cell;
    Frame d_frame;
    CellClock d_clock;
    Interpolator d_interpolator{16};
    std::int64_t d_subframe;
    std::mt19937_64 d_random{11};
    std::vector<JakesPath> d_paths;
    std::vector<gr_complex> d_noise, d_sent, d_heard;
    double d_start = 0.3, d_phase = 0, d_offset = 0;
};

// It starts at frame 1,000, so the count must run on past 1,023.
TEST(CellClock, FollowsAWarmingOscillatorSmoothlyThroughFadingAndOverflows) {
    for (const auto& [oversampling, seconds] : {std::pair(1, 30), std::pair(4, 2)}) {
        DriftingRadio radio(oversampling, 10'003);
        double worst = 0, worst_hertz = 0, worst_jump = 0, last = 0;
        for (int subframe = 0; subframe < seconds * 1000; ++subframe) {
            const double error = 11.5e-6 - 3e-6 * std::exp(-subframe / 30e3);
            radio.hear(error, 1, subframe % 1000 < 980);
            if (subframe >= 200) {
                ASSERT_TRUE(radio.clock().timing()) << subframe;
                worst = std::max(worst, std::abs(radio.timing_error()));
                worst_hertz = std::max(worst_hertz, std::abs(radio.carrier_error()));
                worst_jump = std::max(worst_jump, std::abs(radio.timing_error() - last));
            }
            last = radio.clock().timing() ? radio.timing_error() : 0;
        }
        EXPECT_LT(worst, 0.6 * oversampling);
        EXPECT_LT(worst_hertz, 25);
        EXPECT_LT(worst_jump, 0.04);
        EXPECT_GT(radio.news, seconds * 190 - 40);
    }
}

TEST(CellClock, HoldsOverForHalfASecondAndThenGivesAdvice) {
    DriftingRadio radio(1, 0);
    for (int subframe = 0; subframe < 3200; ++subframe) {
        radio.hear(-9e-6, subframe < 500 ? 1 : 0);
        if (subframe > 200 && std::abs(subframe - 1000) > 60) {
            ASSERT_EQ(radio.clock().timing().has_value(), subframe < 1000) << subframe;
        }
        if (subframe == 2800) {
            EXPECT_TRUE(radio.clock().advice().empty());
        }
    }
    EXPECT_FALSE(radio.clock().advice().empty());
}

TEST(CellClock, HasNoTimingBetweenTheOldAndTheNewOfACellThatRestarts) {
    for (const int skipped : {3, 40}) {
        DriftingRadio radio(1, 0);
        bool was_without = false;
        for (int subframe = 0; subframe < 1000; ++subframe) {
            radio.skip(subframe == 500 ? skipped : 0);
            radio.hear(4e-6);
            was_without |= subframe >= 500 && !radio.clock().timing();
        }
        EXPECT_TRUE(was_without);
        ASSERT_TRUE(radio.clock().timing());
        EXPECT_LT(std::abs(radio.timing_error()), 1);
    }
}

} // namespace
} // namespace gr::underlay::phy::lte
