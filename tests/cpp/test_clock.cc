// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/jakes.h"
#include "frame/stream_kernels.h"
#include "sensing/clock/clock_tracker.h"
#include "sensing/clock/frame_numbering.h"
#include "sensing/clock/pace.h"

#include <gtest/gtest.h>

#include <random>

namespace gr::underlay::phy {
namespace {

TEST(Interpolator, GivesASinusoidBetweenItsSamplesAnywhereInItsBand) {
    const Interpolator interpolator(retiming_taps);
    std::vector<gr_complex> input(1100), output(1001);
    for (const double step : {1.0, 1 + 1e-5, 1 - 1.2e-4}) {
        for (const double share : {-0.5, -0.41, 0.0, 0.2, 0.47}) {
            const double radians = 2 * M_PI * share * interpolator.band();
            for (std::size_t t = 0; t < input.size(); ++t) {
                input[t] = std::polar(1.0, radians * static_cast<double>(t));
            }
            interpolator.resample(input.data(), 40.45, step, output.data(), 1001);
            for (int t = 0; t < 1001; ++t) {
                const gr_complex exact(std::polar(1.0, radians * (40.45 + t * step)));
                ASSERT_LT(std::abs(output[t] - exact), 1.5e-3) << step << " " << share;
            }
        }
    }
}

/// A primary user's pilots and time code, through three fading paths, at a radio's own samples.
class DistantPrimary {
public:
    explicit DistantPrimary(const Frame& frame)
        : d_frame(frame), d_pilots(frame, 0, {}), d_code(frame), d_fft(frame), d_bins(frame.bins()),
          d_values(frame.subcarriers()), d_noise(1U << 16U) {
        constexpr double doppler = 3;
        for (int path = 0; path < 3; ++path) {
            d_paths.emplace_back(2 * M_PI * doppler * frame.slot_duration(), d_random);
        }
        std::normal_distribution<float> noise(0, 1); // an SNR of 16 dB
        std::generate(d_noise.begin(), d_noise.end(),
                      [&] { return gr_complex(noise(d_random), noise(d_random)); });
    }

    /// The samples around the pilots of \p slot, whose middle path begins \p start samples in.
    const std::vector<gr_complex>& hear(std::int64_t slot, double start, double frequency_offset) {
        const auto noise = d_noise.begin() + static_cast<std::ptrdiff_t>(d_random() % (1U << 15U));
        d_samples.assign(noise, noise + 600);
        const auto whole = static_cast<int>(std::lround(start));
        const std::array gains{0.5 * d_paths[0].next(), d_paths[1].next(), 0.5 * d_paths[2].next()};
        d_channel.clear();
        for (const int bin : d_bins) {
            const double radians = -2 * M_PI * bin / d_frame.fft_size();
            const std::complex<double> later = std::polar(1.0, radians);
            d_channel.emplace_back((gains[0] * std::conj(later) + gains[1] + gains[2] * later) *
                                   std::polar(1.0, radians * (start - whole)));
        }
        add(d_pilots.values(), whole, d_pilots.prefix(), d_frame.pilot_length());
        d_code.write(slot, d_points);
        add(d_points, whole + d_frame.pilot_length(), d_frame.cyclic_prefix(),
            d_frame.symbol_length());
        stream_kernels::spin(d_samples.data(), static_cast<int>(d_samples.size()), 1.0,
                             2 * M_PI * frequency_offset, d_samples.data());
        return d_samples;
    }

private:
    void add(const std::vector<gr_complex>& points, int start, int prefix, int length) {
        std::transform(points.begin(), points.end(), d_channel.begin(), d_values.begin(),
                       std::multiplies());
        const gr_complex* period = d_fft.to_samples(d_values.data());
        for (int t = 0; t < length; ++t) {
            d_samples[start + t] += period[wrapped(t - prefix, d_frame.fft_size())];
        }
    }

    Frame d_frame;
    Pilots d_pilots;
    TimeCode d_code;
    SubcarrierFft d_fft;
    std::vector<int> d_bins;
    std::mt19937_64 d_random{7};
    std::vector<JakesPath> d_paths;
    std::vector<gr_complex> d_values, d_noise, d_channel, d_points, d_samples;
};

// The radio warms up by 3 ppm, and ends 10 ppm from the primary user. That is 6,000 samples in all.
TEST(ClockTracker, FollowsADriftingOscillatorThroughTenMinutesOfFading) {
    const Frame frame(2, 1, 64, 52, 16, 1e6, 72, 0, 2, 10);
    constexpr double carrier = 6e9;
    constexpr std::int64_t first_slot = 234'000'000'000, first_sample = 1'797'000'000'000'000;
    ClockTracker tracker(frame, 0, carrier);
    DistantPrimary primary(frame);
    double start = 0.3, worst_delay = 0, worst_hertz = 0;
    for (int slot = 0; slot * frame.slot_duration() < 600; ++slot) {
        const double error = 10e-6 - 3e-6 * std::exp(-slot * frame.slot_duration() / 30);
        const double offset = -error * carrier / frame.sample_rate();
        const auto first = static_cast<std::int64_t>(start) - 200;
        const auto& samples =
            primary.hear(first_slot + slot, start - static_cast<double>(first), offset);
        for (int done = 0, part = 0; done < static_cast<int>(samples.size()); done += part) {
            const std::int64_t at = first_sample + first + done;
            part = std::min(static_cast<int>(samples.size()) - done, tracker.steady_for(at));
            tracker.feed(at, &samples[done], part);
        }
        start += frame.slot_length() * (1 + error);
        const auto& timing = tracker.timing();
        ASSERT_TRUE(timing || slot < 30) << slot;
        if (timing) {
            const double next =
                timing->position((first_slot + slot + 1) * frame.slot_length(), first_sample);
            worst_delay = std::max(worst_delay, std::abs(next - start));
            worst_hertz = std::max(worst_hertz, std::abs(timing->frequency_offset - offset) *
                                                    frame.sample_rate());
        }
    }
    EXPECT_LT(worst_delay, 1.0); // the paths span 2 samples
    EXPECT_LT(worst_hertz, 0.01 * frame.sample_rate() / frame.fft_size());
}

constexpr std::int64_t cell_cycle = 10'240; // at 1,000 samples a second
constexpr std::int64_t first_time = 1'797'000'000'000;

/// The sample that a station gives to \p time, when its radio is \p error ahead of that.
std::optional<std::int64_t> numbered(FrameNumbering& numbering, std::int64_t time,
                                     std::int64_t phase, std::int64_t error) {
    const auto timing = numbering.extend(Timing{time - first_time + phase, time + error});
    return timing ? std::optional(timing->sample) : std::nullopt;
}

TEST(FrameNumbering, AgreesAndNeverRepeatsWhereverTheCellsNumbersWrap) {
    constexpr std::int64_t restart = first_time + 1000;
    int waits = 0;
    for (std::int64_t phase = 0; phase < cell_cycle; phase += 7) {
        FrameNumbering before(cell_cycle, 1e3, false), after = before, user(cell_cycle, 1e3, true);
        const auto used = numbered(before, first_time, phase, 100);
        std::int64_t time = restart;
        auto resumed = numbered(after, time, phase, -100);
        waits += static_cast<int>(!resumed);
        for (; !resumed; resumed = numbered(after, time, phase, -100)) {
            ASSERT_LE(time += 10, restart + cell_cycle);
        }
        ASSERT_GT(resumed, used);

        // A user that has run for days is far from the base station's idea of the time.
        ASSERT_FALSE(numbered(user, time, phase, -30'000));
        user.note_grant(*resumed + 300, time - 30'000);
        ASSERT_EQ(numbered(user, time, phase, -30'000), resumed);
        user.extend(std::nullopt);
        ASSERT_FALSE(numbered(user, time + 600, phase + 4000, -30'000));
    }
    EXPECT_LT(waits, cell_cycle / 7 / 25);
}

TEST(Pace, CountsDelaysFromTheSoonestSamplesWhileTheClocksDrift) {
    Pace pace;
    for (int chunk = 0; chunk < 100'000; ++chunk) {
        const double end = 1.8e9 + chunk * 1e-3, host = 55 + chunk * 1e-3 * (1 + 1e-4);
        pace.note_samples(end - 1e-3, end, host + (chunk % 50 == 49 ? 0.020 : 0));
        pace.note_grant(1.8e9 - 0.2, host);
        pace.note_grant(end, host + (chunk % 10 == 9 ? 0.030 : 0.004));
    }
    EXPECT_NEAR(pace.sample_delays().quantile(0.97).value_or(0), 0.001, 1e-4);
    EXPECT_NEAR(pace.sample_delays().quantile(0.99).value_or(0), 0.021, 1e-3);
    EXPECT_NEAR(pace.grant_delays().quantile(0.85).value_or(0), 0.004, 2e-4);
    EXPECT_NEAR(pace.grant_delays().quantile(0.95).value_or(0), 0.030, 2e-3);
    EXPECT_FALSE(Pace().grant_delays().quantile(0.5));
}

} // namespace
} // namespace gr::underlay::phy
