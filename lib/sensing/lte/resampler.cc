// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/resampler.h"

#include <gnuradio/filter/firdes.h>

#include <algorithm>

namespace gr::underlay::phy::lte {
namespace {

constexpr int resampler_phases = 32;

std::vector<float> resampler_taps(double input_rate, double output_rate) {
    // Kaiser's shape for 60 dB, and the figure for which firdes gives it enough taps.
    constexpr double beta = 5.65, attenuation = 80;
    const double lower = std::min(input_rate, output_rate);
    return filter::firdes::low_pass_2(resampler_phases, resampler_phases * input_rate, lower / 2,
                                      (1 - Resampler::passband) * lower, attenuation,
                                      fft::window::WIN_KAISER, beta);
}

} // namespace

Resampler::Resampler(double input_rate, double output_rate, std::int64_t first)
    : Resampler(output_rate / input_rate, resampler_taps(input_rate, output_rate), first) {}

// The kernel starts on the phase that holds the middle tap, so its delay is a whole number.
Resampler::Resampler(double ratio, const std::vector<float>& taps, std::int64_t first)
    : d_kernel(static_cast<float>(ratio), taps, resampler_phases),
      d_next(first + 1 - d_kernel.taps_per_filter() +
             static_cast<int>(taps.size()) / 2 / resampler_phases) {}

double Resampler::step() const {
    return (d_kernel.decimation_rate() + double{d_kernel.fractional_rate()}) / resampler_phases;
}

void Resampler::pull(const SampleRing& input, std::int64_t end, std::vector<gr_complex>& output) {
    const auto held = static_cast<int>(end - d_next);
    const int starts = held + 1 - static_cast<int>(d_kernel.taps_per_filter());
    if (starts <= 0) {
        output.clear();
        return;
    }
    d_input.resize(held);
    input.read(d_next, held, d_input.data());
    output.resize(static_cast<std::size_t>((starts + 1) / step()) + 2);
    int used = 0;
    output.resize(d_kernel.filter(output.data(), d_input.data(), starts, used));
    d_next += used;
}

} // namespace gr::underlay::phy::lte
