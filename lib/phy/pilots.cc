// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilots.h"

#include "checks.h"

#include <gnuradio/fft/fft.h>

#include <algorithm>
#include <limits>
#include <random>
#include <utility>

namespace gr::underlay::phy {
namespace {

const gr_complex* period_of(const std::vector<gr_complex>& values, const std::vector<int>& bins,
                            fft::fft_complex_rev& inverse) {
    const int size = inverse.inbuf_length();
    std::fill_n(inverse.get_inbuf(), size, gr_complex());
    for (std::size_t n = 0; n < bins.size(); ++n) {
        inverse.get_inbuf()[wrapped(bins[n], size)] = values[n];
    }
    inverse.execute();
    return inverse.get_outbuf();
}

// Random QPSK rather than a chirp, in which a frequency offset would pass for a delay. Of a few
// draws, the one with the lowest peak.
std::vector<gr_complex> own_sequence(int primary, const std::vector<int>& bins,
                                     fft::fft_complex_rev& inverse) {
    constexpr int draws = 64;
    std::mt19937 random(primary);
    std::vector<gr_complex> best;
    std::vector<gr_complex> values(bins.size());
    float lowest = std::numeric_limits<float>::max();
    for (int draw = 0; draw < draws; ++draw) {
        std::generate(values.begin(), values.end(), [&] { return qpsk_point(random()); });
        const gr_complex* period = period_of(values, bins, inverse);
        float peak = 0;
        for (int t = 0; t < inverse.outbuf_length(); ++t) {
            peak = std::max(peak, std::norm(period[t]));
        }
        // The margin keeps the FFT's rounding, which differs between hosts, out of the choice.
        if (peak < 0.999F * lowest) {
            lowest = peak;
            best = values;
        }
    }
    return best;
}

void normalise(std::vector<gr_complex>& values) {
    double mean = 0;
    for (const std::complex<double> value : values) {
        mean += std::norm(value) / static_cast<double>(values.size());
    }
    check::positive("the power of pilot", mean);
    for (gr_complex& value : values) {
        value /= static_cast<float>(std::sqrt(mean));
        check::that(std::abs(value) >= 1e-3F, "pilot must not be zero on any subcarrier");
    }
}

} // namespace

Pilots::Pilots(const Frame& frame, int primary, std::vector<gr_complex> values)
    : d_values(std::move(values)), d_samples(frame.pilot_length()),
      d_prefix(frame.pilot_symbols() * frame.cyclic_prefix()) {
    check::in_range("primary", primary, 0, frame.primaries() - 1);
    const std::vector<int> bins = frame.bins();
    fft::fft_complex_rev inverse(frame.fft_size());
    if (d_values.empty()) {
        d_values = own_sequence(primary, bins, inverse);
    }
    check::that(d_values.size() == bins.size(), "pilot has " + std::to_string(d_values.size()) +
                                                    " values, but the frame has " +
                                                    std::to_string(bins.size()) + " subcarriers");
    normalise(d_values);
    const gr_complex* period = period_of(d_values, bins, inverse);
    for (int t = 0; t < frame.pilot_length(); ++t) {
        d_samples[t] = period[wrapped(t - d_prefix, frame.fft_size())];
    }
}

} // namespace gr::underlay::phy
