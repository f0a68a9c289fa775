// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/path_pursuit.h"

#include "frame/stream_kernels.h"
#include "sensing/sensing_kernels.h"

#include <gnuradio/math.h>
#include <volk/volk.h>

#include <algorithm>

namespace gr::underlay::phy {
namespace {

/// A path between two steps leaves -20 dB of itself, which the next paths take up.
constexpr int pursuit_steps_per_sample = 4;
/// It bounds the time. What more paths would explain counts as noise.
constexpr int most_pursued_paths = 20;
/// A path stands out if it holds this multiple of the mean energy of a dimension. Noise does so at
/// about every second fit within the cyclic prefix, and seldom beyond it, where paths are rare.
constexpr float near_path_prominence = 4, far_path_prominence = 10;

} // namespace

PathPursuit::PathPursuit(const Frame& frame, const Pilots& pilots)
    : d_subcarriers(frame.subcarriers()),
      d_most_paths(std::clamp(d_subcarriers / 2, 1, most_pursued_paths)),
      d_basis(d_most_paths * pilots.values().size()),
      d_weights(pursuit_steps_per_sample * frame.fft_size(), 1 / far_path_prominence),
      d_powers(d_weights.size()), d_to_delays(pursuit_steps_per_sample * frame.fft_size()) {
    for (const gr_complex value : pilots.values()) {
        d_magnitudes.emplace_back(std::abs(value));
    }
    const int near = pursuit_steps_per_sample * frame.cyclic_prefix();
    for (int delay = -near; delay <= near; ++delay) {
        d_weights[wrapped(delay, d_to_delays.inbuf_length())] = 1 / near_path_prominence;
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
        volk_32fc_magnitude_squared_32f(d_powers.data(), d_to_delays.get_outbuf(), grid);
        volk_32f_x2_multiply_32f(d_powers.data(), d_powers.data(), d_weights.data(), grid);
        std::uint32_t best = 0;
        volk_32f_index_max_32u(&best, d_powers.data(), grid);
        if ((d_paths > 0 && d_powers[best] <= mean * d_subcarriers) ||
            !add_path(static_cast<int>(best))) {
            return;
        }
        remove_path(d_paths - 1, spectrum);
    }
}

double PathPursuit::project_out(gr_complex* values) const {
    double energy = 0;
    for (int path = 0; path < d_paths; ++path) {
        energy += remove_path(path, values);
    }
    return energy;
}

double PathPursuit::remove_path(int path, gr_complex* values) const {
    const gr_complex* row = &d_basis[path * d_subcarriers];
    gr_complex share;
    volk_32fc_x2_conjugate_dot_prod_32fc(&share, values, row, d_subcarriers);
    sensing_kernels::subtract_scaled(row, d_subcarriers, share, values);
    return std::norm(share);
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
