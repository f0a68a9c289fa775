// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/delay_grid.h"

#include "frame/paths/path_algebra.h"
#include "frame/paths/path_estimate.h"
#include "sensing/sensing_kernels.h"

#include <gnuradio/math.h>

#include <algorithm>

namespace gr::underlay::phy {
namespace {

// Points of the grid. A finer grid needs fewer modes for a path between two samples, and a longer
// FFT.
constexpr int least_delays_per_sample = 4;
constexpr int least_delays = 512;
constexpr int least_fft_size = 64;
static_assert(least_delays / least_fft_size <= paths::steps_per_sample,
              "a report must be able to name every point");

/// Pilots this close to the magnitude 1 have it but for rounding, which would break the symmetry.
constexpr float magnitude_rounding = 3e-7F;

} // namespace

DelayGrid::DelayGrid(const Frame& frame, const Pilots& pilots)
    : d_size(std::max(least_delays, least_delays_per_sample * frame.fft_size())),
      d_points_per_sample(d_size / frame.fft_size()), d_bins(frame.bins()), d_overlaps(4 * d_size),
      d_envelope(d_size / 2 + 1), d_loaded(d_bins), d_sum(d_bins), d_spare(2 * d_size),
      d_fft(d_size) {
    std::fill_n(d_fft.get_inbuf(), d_size, gr_complex());
    d_flat.assign(d_bins.size(), 1);
    double taper_energy = 0;
    const double span = d_bins.back() - d_bins.front() + 2;
    for (std::size_t n = 0; n < d_bins.size(); ++n) {
        const float magnitude = std::abs(pilots.values()[n]);
        d_weights.push_back(std::abs(magnitude - 1) < magnitude_rounding ? 1.0 : magnitude);
        d_squares.push_back(d_weights[n] * d_weights[n]);
        d_taper.push_back(std::sin(GR_M_PI * (d_bins[n] - d_bins.front() + 1) / span));
        taper_energy += d_taper[n] * d_taper[n];
    }
    for (std::size_t n = 0; n < d_bins.size(); ++n) {
        d_taper[n] /= std::sqrt(taper_energy) * d_weights[n];
    }
    const std::vector<std::complex<double>> overlaps = paths::overlaps(d_bins, d_squares, d_size);
    for (int point = 0; point < 2 * d_size; ++point) {
        d_overlaps[point] = overlaps[point % d_size].real();
        d_overlaps[to_imag() + point] = overlaps[point % d_size].imag();
        d_is_symmetric = d_is_symmetric && overlaps[point % d_size].imag() == 0;
    }
    double most = 0;
    for (int distance = d_size / 2; distance >= 0; --distance) {
        d_envelope[distance] = most = std::max(most, std::norm(overlaps[distance] / path_energy()));
    }
}

int DelayGrid::reach(double share) const {
    const auto is_above = [share](double value) { return value >= share; };
    return static_cast<int>(std::partition_point(d_envelope.begin(), d_envelope.end(), is_above) -
                            d_envelope.begin());
}

template <typename Function>
void DelayGrid::for_each_side(const Function& function) const {
    const int count = static_cast<int>(d_bins.size()), below = count / 2;
    function(0, 0, below);
    function(below, below + 1, count - below);
}

void DelayGrid::load(const Snapshot& snapshot) {
    for_each_side([&](int first, int place, int count) {
        sensing_kernels::widen(&snapshot[first], &d_weights[first], count, d_loaded.real() + place,
                               d_loaded.imag() + place);
    });
    d_loaded_energy = sensing_kernels::energy(snapshot.data(), static_cast<int>(snapshot.size()));
}

void DelayGrid::match(const paths::PathResponses& responses, std::complex<double>* matches) const {
    responses.match(d_loaded, matches);
}

void DelayGrid::subtract(const paths::PathResponses& responses,
                         const std::complex<double>* amplitudes) {
    responses.sum(amplitudes, d_sum);
    for_each_side([&](int first, int place, int count) {
        sensing_kernels::subtract_products(&d_squares[first], d_sum.real() + place, count,
                                           d_loaded.real() + place);
        sensing_kernels::subtract_products(&d_squares[first], d_sum.imag() + place, count,
                                           d_loaded.imag() + place);
    });
}

void DelayGrid::add_matches(double weight, double* sums) {
    add_transform(d_flat, weight, sums);
}

void DelayGrid::add_periodogram(double* sums) {
    add_transform(d_taper, 1, sums);
}

// The input is brought to about unit energy, so that the squares fit single precision.
void DelayGrid::add_transform(const std::vector<double>& window, double weight, double* sums) {
    const double scale = d_loaded_energy > 0 ? 1 / std::sqrt(d_loaded_energy) : 0;
    for_each_side([&](int first, int place, int count) {
        sensing_kernels::narrow(d_loaded.real() + place, d_loaded.imag() + place, &window[first],
                                scale, count, d_fft.get_inbuf() + wrapped(d_bins[first], d_size));
    });
    d_fft.execute();
    sensing_kernels::add_powers(d_fft.get_outbuf(), d_size, weight * d_loaded_energy, sums);
}

} // namespace gr::underlay::phy
