// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/demodulator.h"

#include "frame/stream_kernels.h"
#include "sensing/sensing_kernels.h"

#include <Eigen/Core>

namespace gr::underlay::phy::lte {
namespace {

// The FFT begins half a normal prefix early, for paths before and after the mean delay.
constexpr double window_advance = 4.5;

} // namespace

bool Demodulator::read(const Alignment& alignment, int body, int count, gr_complex* subcarriers,
                       double delay) {
    const int size = d_recording->fft_size(), oversampling = d_recording->oversampling();
    const double exact = alignment.start + body * alignment.step;
    const std::int64_t first = std::llround((exact - window_advance) * oversampling);
    const double window = static_cast<double>(first) / oversampling;

    gr_complex* samples = d_fft.get_inbuf();
    d_recording->ring().read(first, size, samples);
    d_blank = std::search_n(samples, samples + size, size / 4, gr_complex()) != samples + size;
    Eigen::Map<Eigen::ArrayXcf>(samples, size) -= alignment.dc;
    const double turn = -2 * M_PI * alignment.frequency / base_sample_rate;
    stream_kernels::spin(
        samples, size, std::polar(1.0 / size, turn * (window - alignment.start) - alignment.phase),
        turn / oversampling, samples);
    d_fft.execute();

    const int half = count / 2;
    d_bins.resize(count + 1);
    std::copy_n(d_fft.get_outbuf() + size - half, half, d_bins.begin());
    std::copy_n(d_fft.get_outbuf(), half + 1, d_bins.begin() + half);
    if (!d_recording->holds(window, window + base_fft_size) ||
        !std::isfinite(static_cast<float>(sensing_kernels::energy(d_bins.data(), count + 1)))) {
        clear_samples(subcarriers, count);
        return false;
    }
    const double slope = 2 * M_PI * (exact - window - delay) / base_fft_size;
    stream_kernels::spin(d_bins.data(), count + 1, std::polar(1.0, -half * slope), slope,
                         d_bins.data());
    std::copy_n(d_bins.begin(), half, subcarriers);
    std::copy_n(d_bins.begin() + half + 1, half, subcarriers + half);
    return true;
}

} // namespace gr::underlay::phy::lte
