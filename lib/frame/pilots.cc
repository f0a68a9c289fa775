// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/pilots.h"

#include "frame/checks.h"
#include "frame/recent.h"
#include "frame/subcarrier_fft.h"

#include <algorithm>
#include <array>
#include <limits>
#include <random>
#include <utility>

namespace gr::underlay::phy {
namespace {

// Selected mapping: of several random QPSK sequences, the one with the lowest peak power. A chirp
// would have a lower peak, but a frequency offset would look like a delay in it. Both constants
// define the waveform, so changing either makes earlier recordings unreadable.
std::vector<gr_complex> own_sequence(const Frame& frame, int primary, SubcarrierFft& fft) {
    constexpr int draws = 64;
    // A later draw must be lower by more than the FFT's rounding, which differs between hosts.
    constexpr float clearly_lower = 0.999F;
    std::mt19937 random(primary);
    std::vector<gr_complex> best;
    std::vector<gr_complex> values(frame.subcarriers());
    float lowest = std::numeric_limits<float>::max();
    for (int draw = 0; draw < draws; ++draw) {
        std::generate(values.begin(), values.end(), [&] { return qpsk_point(random()); });
        const gr_complex* period = fft.to_samples(values.data());
        float peak = 0;
        for (int t = 0; t < frame.fft_size(); ++t) {
            peak = std::max(peak, std::norm(period[t]));
        }
        if (peak < clearly_lower * lowest) {
            lowest = peak;
            best = values;
        }
    }
    return best;
}

void normalise(std::vector<gr_complex>& values) {
    // The estimator divides by each pilot. At this magnitude that raises the noise by 60 dB.
    constexpr float least_magnitude = 1e-3F;
    double mean = 0;
    for (const std::complex<double> value : values) {
        mean += std::norm(value) / static_cast<double>(values.size());
    }
    check::positive("the power of pilot", mean);
    for (gr_complex& value : values) {
        value /= static_cast<float>(std::sqrt(mean));
        check::that(std::abs(value) >= least_magnitude, "pilot must not be zero on any subcarrier");
    }
}

} // namespace

Pilots::Pilots(const Frame& frame, int primary, std::vector<gr_complex> values)
    : d_prefix(frame.pilot_symbols() * frame.cyclic_prefix()) {
    check::in_range("primary", primary, 0, frame.primaries() - 1);
    // Every user of a simulation asks for the same pilots, of up to 16 primary users.
    using Key = std::pair<std::array<int, 5>, std::vector<gr_complex>>;
    static Recent<Key, Signal> recent(16);
    const Key key{{primary, frame.fft_size(), frame.subcarriers(), frame.pilot_symbols(), d_prefix},
                  values};
    d_signal = recent.get(key, [&] { return make_signal(frame, primary, std::move(values)); });
}

Pilots::Signal Pilots::make_signal(const Frame& frame, int primary,
                                   std::vector<gr_complex> values) const {
    SubcarrierFft fft(frame);
    if (values.empty()) {
        values = own_sequence(frame, primary, fft);
    }
    check::that(static_cast<int>(values.size()) == frame.subcarriers(),
                "pilot has " + std::to_string(values.size()) + " values, but the frame has " +
                    std::to_string(frame.subcarriers()) + " subcarriers");
    normalise(values);
    const gr_complex* period = fft.to_samples(values.data());
    std::vector<gr_complex> samples(frame.pilot_length());
    for (int t = 0; t < frame.pilot_length(); ++t) {
        samples[t] = period[wrapped(t - d_prefix, frame.fft_size())];
    }
    return {std::move(values), std::move(samples)};
}

} // namespace gr::underlay::phy
