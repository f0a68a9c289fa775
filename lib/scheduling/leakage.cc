// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/leakage.h"

#include <gnuradio/fft/fft.h>
#include <gnuradio/math.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::underlay::scheduling {

/// Convolves a power spectrum with the sidelobes. Symbols are independent, so that weights the
/// signal's autocorrelation by a line which falls to 0 over one symbol.
class Leakage::Sidelobes {
public:
    explicit Sidelobes(const Frame& frame)
        : d_size(frame.fft_size()), d_to_lags(d_size), d_to_bins(d_size),
          d_weights(d_size / 2 + 1) {
        for (std::size_t lag = 0; lag < d_weights.size(); ++lag) {
            d_weights[lag] =
                static_cast<float>((1 - static_cast<double>(lag) / frame.symbol_length()) / d_size);
        }
    }

    /// Zeroed, for the caller to fill with values up to 1.
    float* input() {
        std::fill_n(d_to_lags.get_inbuf(), d_size, 0.0F);
        return d_to_lags.get_inbuf();
    }

    const float* convolve() {
        d_to_lags.execute();
        std::transform(d_weights.begin(), d_weights.end(), d_to_lags.get_outbuf(),
                       d_to_bins.get_inbuf(),
                       [](float weight, gr_complex value) { return weight * value; });
        d_to_bins.execute();
        return d_to_bins.get_outbuf();
    }

private:
    int d_size;
    fft::fft_real_fwd d_to_lags;
    fft::fft_real_rev d_to_bins;
    std::vector<float> d_weights;
};

Leakage::Leakage(const Frame& frame) : d_sidelobes(std::make_unique<Sidelobes>(frame)) {
    const int size = frame.fft_size();
    const std::vector<int> bins = frame.bins();
    for (const int bin : bins) {
        d_places.push_back((bin + size) % size);
    }
    for (int bin = -size / 2; bin < size / 2; ++bin) {
        auto nearest = std::lower_bound(bins.begin(), bins.end() - 1, bin);
        if (nearest != bins.begin() && bin - nearest[-1] <= std::abs(*nearest - bin)) {
            --nearest;
        }
        if (const double distance = std::abs(*nearest - bin); distance > 0) {
            const double angle = GR_M_PI * std::min(distance * frame.cyclic_prefix() / size, 1.0);
            d_unused.push_back({(bin + size) % size, static_cast<int>(nearest - bins.begin()),
                                std::pow(std::sin(angle) / angle, 2)});
        }
    }
}

Leakage::~Leakage() = default;

void Leakage::spread(double* power) {
    const std::size_t count = d_places.size();
    const double scale = std::accumulate(power, power + count, 0.0);
    if (scale == 0) {
        return;
    }
    float* input = d_sidelobes->input();
    for (std::size_t n = 0; n < count; ++n) {
        input[d_places[n]] = static_cast<float>(power[n] / scale);
    }
    const float* spectrum = d_sidelobes->convolve();
    const auto at = [&](int place) { return scale * std::max(spectrum[place], 0.0F); };
    double unlike = 0;
    for (const UnusedBin& bin : d_unused) {
        unlike += (1 - bin.likeness) * at(bin.place);
    }
    unlike /= static_cast<double>(count);
    for (std::size_t n = 0; n < count; ++n) {
        power[n] = at(d_places[n]) + unlike;
    }
    for (const UnusedBin& bin : d_unused) {
        power[bin.nearest] += bin.likeness * at(bin.place);
    }
}

void Leakage::gain_met(const double* gain, double* met) {
    const std::size_t count = d_places.size();
    const double scale = std::accumulate(gain, gain + count, 0.0);
    if (scale == 0) {
        std::fill_n(met, count, 0.0);
        return;
    }
    float* input = d_sidelobes->input();
    for (std::size_t n = 0; n < count; ++n) {
        input[d_places[n]] = static_cast<float>(gain[n] / scale);
    }
    const double mean = 1 / static_cast<double>(count);
    for (const UnusedBin& bin : d_unused) {
        input[bin.place] = static_cast<float>(bin.likeness * input[d_places[bin.nearest]] +
                                              (1 - bin.likeness) * mean);
    }
    const float* spectrum = d_sidelobes->convolve();
    for (std::size_t n = 0; n < count; ++n) {
        met[n] = scale * std::max(spectrum[d_places[n]], 0.0F);
    }
}

void detune(const Frame& frame, const double* power, double offset, double* moved) {
    const int last = frame.subcarriers() - 1;
    if (offset == 0) {
        std::copy_n(power, last + 1, moved);
        return;
    }
    const double spacings = offset * frame.fft_size() / frame.sample_rate();
    std::fill_n(moved, last + 1, 0.0);
    for (int n = 0; n <= last; ++n) {
        const double place = std::clamp<double>(n + spacings, 0, last);
        const int below = std::min(static_cast<int>(place), last - 1);
        const double above = (place - below) * power[n];
        moved[below] += power[n] - above;
        moved[below + 1] += above;
    }
}

} // namespace gr::underlay::scheduling
