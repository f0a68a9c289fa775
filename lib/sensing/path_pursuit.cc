// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/path_pursuit.h"

#include "frame/stream_kernels.h"
#include "sensing/sensing_kernels.h"

#include <gnuradio/math.h>

#include <algorithm>

namespace gr::underlay::phy {
namespace {

/// A path between two steps leaves -20 dB of itself, which the next paths take up.
constexpr int pursuit_steps_per_sample = 4;
/// It bounds the time. What more paths would explain counts as noise.
constexpr int most_pursued_paths = 20;
/// A path stands out if it holds this multiple of the mean energy of a dimension. Noise does so at
/// about every second fit within the cyclic prefix, and seldom beyond it, where paths are rare.
constexpr double near_path_prominence = 4, far_path_prominence = 10;

} // namespace

PathPursuit::PathPursuit(const Frame& frame, const Pilots& pilots)
    : d_subcarriers(frame.subcarriers()), d_near(pursuit_steps_per_sample * frame.cyclic_prefix()),
      d_most_paths(std::clamp(d_subcarriers / 2, 1, most_pursued_paths)),
      d_basis(d_most_paths * pilots.values().size()),
      d_to_delays(pursuit_steps_per_sample * frame.fft_size()) {
    for (const gr_complex value : pilots.values()) {
        d_magnitudes.emplace_back(std::abs(value));
    }
    std::fill_n(d_to_delays.get_inbuf(), d_to_delays.inbuf_length(), gr_complex());
}

void PathPursuit::fit(gr_complex* spectrum) {
    const int grid = d_to_delays.inbuf_length(), below = d_subcarriers / 2;
    for (d_paths = 0; d_paths < d_most_paths;) {
        for (int n = 0; n < d_subcarriers; ++n) {
            d_to_delays.get_inbuf()[n < below ? grid - below + n : n - below + 1] =
                spectrum[n] * d_magnitudes[n].real();
        }
        d_to_delays.execute();
        const double mean =
            sensing_kernels::energy(spectrum, d_subcarriers) / (d_subcarriers - d_paths);
        int best = 0;
        double most = 0;
        for (int delay = -grid / 2; delay < grid / 2; ++delay) {
            const double weight =
                std::abs(delay) <= d_near ? 1 / near_path_prominence : 1 / far_path_prominence;
            const double power = weight * std::norm(d_to_delays.get_outbuf()[wrapped(delay, grid)]);
            if (power > most) {
                most = power;
                best = delay;
            }
        }
        if ((d_paths > 0 && most <= mean * d_subcarriers) || !add_path(best)) {
            return;
        }
        project_out(spectrum);
    }
}

double PathPursuit::project_out(gr_complex* values) const {
    double energy = 0;
    for (int path = 0; path < d_paths; ++path) {
        const gr_complex* row = &d_basis[path * d_subcarriers];
        const auto share = sensing_kernels::products(row, values, d_subcarriers).late_by_early;
        sensing_kernels::subtract_scaled(row, d_subcarriers, gr_complex(share), values);
        energy += std::norm(share);
    }
    return energy;
}

bool PathPursuit::add_path(int delay) {
    const int below = d_subcarriers / 2;
    const double slope = -2 * GR_M_PI * delay / d_to_delays.inbuf_length();
    gr_complex* row = &d_basis[d_paths * d_subcarriers];
    stream_kernels::spin(d_magnitudes.data(), below, std::polar(1.0, -below * slope), slope, row);
    stream_kernels::spin(&d_magnitudes[below], d_subcarriers - below, std::polar(1.0, slope), slope,
                         row + below);
    project_out(row);
    // With less of its own than this, a path would be mostly rounding.
    constexpr double least_new_share = 1e-6;
    const double energy = sensing_kernels::energy(row, d_subcarriers);
    if (!(energy > least_new_share * d_subcarriers)) {
        return false;
    }
    const auto gain = static_cast<float>(1 / std::sqrt(energy));
    std::transform(row, row + d_subcarriers, row, [=](gr_complex value) { return value * gain; });
    ++d_paths;
    return true;
}

} // namespace gr::underlay::phy
