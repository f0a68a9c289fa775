// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/spur_canceller.h"

#include "frame/stream_kernels.h"

#include <gnuradio/fft/window.h>
#include <volk/volk.h>

namespace gr::underlay::phy::lte {
namespace {

// The spectrum has so many bins in a subcarrier, so that it takes a little less than a subframe.
constexpr int spur_bins = 14;
// A spur's bin is so many times the level of a busy subcarrier. One that held the same value in
// all symbols would reach 10, and noise reaches 25 in one bin of 10^10.
constexpr float spur_threshold = 25;
// This bounds the time.
constexpr int most_spurs = 8;

float upper_quartile(Eigen::ArrayXf values) {
    const auto place = values.begin() + values.size() * 3 / 4;
    std::nth_element(values.begin(), place, values.end());
    return *place;
}

} // namespace

SpurCanceller::SpurCanceller(int oversampling)
    : d_fft(oversampling * base_fft_size * spur_bins), d_powers(d_fft.inbuf_length()) {
    const std::vector<float> hann = fft::window::hann(d_fft.inbuf_length() + 1);
    d_window = Eigen::Map<const Eigen::ArrayXf>(hann.data(), d_powers.size());
}

void SpurCanceller::cancel(gr_complex* samples, int count) {
    Eigen::Map<Eigen::VectorXcf> piece(samples, count);
    for (int spur = 0; spur < most_spurs && count >= d_window.size(); ++spur) {
        const auto radians = find(samples);
        if (!radians) {
            return;
        }
        // Exact zeros stay, since they mark a gap or a receiver that is switched off.
        d_tone = (piece.array() != gr_complex()).cast<float>().cast<gr_complex>();
        stream_kernels::spin(d_tone.data(), count, 1, *radians, d_tone.data());
        const gr_complex amplitude = d_tone.dot(piece) / d_tone.squaredNorm();
        if (!std::isfinite(std::norm(amplitude))) {
            return;
        }
        piece -= amplitude * d_tone;
    }
}

std::optional<double> SpurCanceller::find(const gr_complex* samples) {
    const auto size = static_cast<int>(d_window.size());
    volk_32fc_32f_multiply_32fc(d_fft.get_inbuf(), samples, d_window.data(), size);
    d_fft.execute();
    volk_32fc_magnitude_squared_32f(d_powers.data(), d_fft.get_outbuf(), size);
    d_powers[0] = d_powers[1] = d_powers[size - 1] = 0; // the window spreads DC over these
    const Eigen::ArrayXf levels =
        Eigen::Map<Eigen::ArrayXXf>(d_powers.data(), spur_bins, size / spur_bins).colwise().mean();
    if (!levels.allFinite()) {
        return std::nullopt;
    }
    // A narrow cell fills only the middle of a wide stream.
    Eigen::ArrayXf central(central_subcarriers);
    central << levels.head(central_subcarriers / 2), levels.tail(central_subcarriers / 2);
    const float peak = d_powers.maxCoeff();
    if (!(peak > spur_threshold * upper_quartile(central) &&
          peak > spur_threshold * upper_quartile(levels))) {
        return std::nullopt;
    }
    // Under a Hann window the peak's neighbours give the fraction of a bin.
    const auto bin =
        static_cast<int>(std::find(d_powers.begin(), d_powers.end(), peak) - d_powers.begin());
    const double below = std::sqrt(d_powers[bin - 1]), above = std::sqrt(d_powers[bin + 1]);
    const double fraction = 2 * (above - below) / (below + 2 * std::sqrt(peak) + above);
    return 2 * M_PI * (bin + fraction) / size;
}

} // namespace gr::underlay::phy::lte
