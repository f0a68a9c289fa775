// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/sounding_detector.h"

#include "frame/limits.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {
namespace {

/// A delay scores what its power exceeds this multiple of that of noise. A higher threshold suits
/// channels with one strong path, and a lower one those with many weak paths.
constexpr float tap_threshold = 2;
/// The overlap-save FFT, in periods. One is overlap, so 7/8 of each transform is useful.
constexpr int long_fft_symbols = 8;
/// The matched filter's peaks that a search tests. Each costs an FFT for each sounding symbol, and
/// interference can make the highest peak a false one.
constexpr int tested_peaks = 6;
/// A share of a block's energy that is added to each window's, so that the FFT's rounding does not
/// pass for a match in silence.
constexpr double fft_rounding_share = 1e-8;

using Samples = Eigen::Map<Eigen::ArrayXcf>;
using ConstSamples = Eigen::Map<const Eigen::ArrayXcf>;

} // namespace

SoundingDetector::SoundingDetector(const Frame& frame)
    : d_frame(frame), d_sequences(frame), d_fft(frame),
      d_long_forward(long_fft_symbols * frame.fft_size()),
      d_long_inverse(long_fft_symbols * frame.fft_size()) {}

std::vector<int> SoundingDetector::active_symbols(std::int64_t slot, const Grant& grant) const {
    std::vector<int> symbols;
    if (grant.sounding_layout(d_frame, slot).comb() > 1) {
        return symbols;
    }
    for (int symbol = 0; symbol < d_frame.sounding_symbols(); ++symbol) {
        if (grant.sounds(d_frame.sounding_user(slot, symbol))) {
            symbols.push_back(symbol);
        }
    }
    return symbols;
}

Eigen::ArrayXcf SoundingDetector::response(const gr_complex* uplink, std::int64_t slot,
                                           int symbol) {
    Eigen::ArrayXcf sent(d_frame.subcarriers());
    Eigen::ArrayXcf received(d_frame.subcarriers());
    d_sequences.generate(slot, symbol, sent.data());
    d_fft.to_subcarriers(uplink + symbol * d_frame.symbol_length() + d_frame.cyclic_prefix(),
                         received.data());
    received *= sent.conjugate();
    return received;
}

Eigen::ArrayXf SoundingDetector::delay_profile(const Eigen::ArrayXcf& response) {
    return ConstSamples(d_fft.to_samples(response.data()), d_frame.fft_size()).abs2();
}

double SoundingDetector::score(const Eigen::ArrayXcf& response) {
    const auto subcarriers = static_cast<float>(d_frame.subcarriers());
    const Eigen::ArrayXcf phases = response * (response.abs2() + silence_power).rsqrt();
    const Eigen::ArrayXf taps = delay_profile(phases).head(d_frame.cyclic_prefix() + 1);
    const float taps_per_cell =
        std::min<float>(d_frame.fft_size() / subcarriers, static_cast<float>(taps.size()));
    return (taps / subcarriers - tap_threshold).max(0.0F).sum() / taps_per_cell;
}

// Under noise, a Poisson number of cells pass the threshold, each by an exponential amount. This
// is the exponent of the Chernoff bound on their sum.
double SoundingDetector::significance_of(double score, int symbols) const {
    const double cells =
        std::max(1.0, (d_frame.cyclic_prefix() + 1.0) * d_frame.subcarriers() / d_frame.fft_size());
    const double mean = symbols * cells * std::exp(-tap_threshold);
    return score > mean ? std::pow(std::sqrt(score) - std::sqrt(mean), 2) : 0.0;
}

double SoundingDetector::significance(const Eigen::ArrayXcf& response) {
    return significance_of(score(response), 1);
}

double SoundingDetector::significance(const SampleHistory& history, std::int64_t position,
                                      std::int64_t slot, const std::vector<int>& symbols) {
    history.read(position, d_frame.sounding_symbols() * d_frame.symbol_length(), d_samples);
    double sum = 0;
    double best = 0;
    for (const int symbol : symbols) {
        const double value = score(response(d_samples.data(), slot, symbol));
        sum += value;
        best = std::max(best, value);
    }
    const auto count = static_cast<int>(symbols.size());
    return std::max(significance_of(sum, count), significance_of(best, 1) - std::log(count));
}

// Adds, for each start t of the symbol's body, what the normalised correlation has above noise.
void SoundingDetector::add_correlation(const gr_complex* samples, std::int64_t slot, int symbol,
                                       Eigen::ArrayXf& sum) {
    const int size = d_frame.fft_size();
    const int long_size = long_fft_symbols * size;
    Samples input(d_long_forward.get_inbuf(), long_size);
    const Samples spectrum(d_long_forward.get_outbuf(), long_size);
    Eigen::ArrayXcf points(d_frame.subcarriers());
    d_sequences.generate(slot, symbol, points.data());
    input.setZero();
    input.head(size) = ConstSamples(d_fft.to_samples(points.data()), size);
    d_long_forward.execute();
    const Eigen::ArrayXcf filter =
        spectrum.conjugate() / (long_size * std::sqrt(static_cast<float>(points.size())));

    Eigen::ArrayXf energy(long_size - size);
    for (Eigen::Index start = 0; start < sum.size(); start += energy.size()) {
        const Eigen::Index count = std::min(energy.size(), sum.size() - start);
        input.head(count + size) = ConstSamples(samples + start, count + size);
        input.tail(long_size - count - size).setZero();
        const double floor = fft_rounding_share * input.abs2().sum() + silence_power;
        double window = input.head(size).abs2().cast<double>().sum();
        for (Eigen::Index t = 0; t < count; ++t) {
            energy[t] = static_cast<float>(window + floor);
            window += static_cast<double>(std::norm(input[t + size])) - std::norm(input[t]);
        }
        d_long_forward.execute();
        Samples(d_long_inverse.get_inbuf(), long_size) = spectrum * filter;
        d_long_inverse.execute();
        const Samples correlation(d_long_inverse.get_outbuf(), count);
        sum.segment(start, count) +=
            (correlation.abs2() / energy.head(count) - tap_threshold).max(0.0F);
    }
}

SoundingDetector::Match SoundingDetector::search(const SampleHistory& history, std::int64_t first,
                                                 std::int64_t last, std::int64_t slot,
                                                 const std::vector<int>& symbols) {
    Match best;
    const int prefix = d_frame.cyclic_prefix();
    const int length = d_frame.symbol_length();
    const auto count = static_cast<int>(last - first + 1);
    if (count <= 0 ||
        history.read(first, count + (d_frame.sounding_symbols() + 1) * length, d_samples) == 0) {
        return best;
    }
    Eigen::ArrayXf taps = Eigen::ArrayXf::Zero(count + prefix);
    for (const int symbol : symbols) {
        add_correlation(d_samples.data() + symbol * length + prefix, slot, symbol, taps);
    }
    Eigen::ArrayXf within_prefix(count);
    double window = taps.head(prefix).sum();
    for (int t = 0; t < count; ++t) {
        window += taps[t + prefix];
        within_prefix[t] = static_cast<float>(window);
        window -= taps[t];
    }
    for (int i = 0; i < tested_peaks; ++i) {
        const float peak = within_prefix.maxCoeff();
        if (!(peak > 0)) {
            break;
        }
        const auto t = static_cast<int>(
            std::find(within_prefix.begin(), within_prefix.end(), peak) - within_prefix.begin());
        const double value = significance(history, first + t, slot, symbols);
        if (value > best.significance) {
            best = {first + t, value};
        }
        const int from = std::max(0, t - prefix);
        within_prefix.segment(from, std::min(count, t + prefix + 1) - from).setZero();
    }
    return best;
}

} // namespace gr::underlay::phy
