// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/paths/path_responses.h"
#include "frame/pilots.h"

#include <gnuradio/fft/fft.h>

#include <vector>

namespace gr::underlay::phy {

/// The channel times the pilots' magnitudes, plus white noise, on each subcarrier.
using Snapshot = std::vector<gr_complex>;

/// A power at one point of a DelayGrid.
struct GridPath {
    int delay;
    double power;
};

/*!
 * \brief A fine grid of delays over the FFT's period, and the transforms from subcarriers to it.
 *
 * A path's response, here, is that in a snapshot: it includes the pilots' magnitudes. The grid
 * holds tables and work space, and nothing of any one channel, so estimators can share it.
 */
class DelayGrid {
public:
    DelayGrid(const Frame& frame, const Pilots& pilots);

    int size() const { return d_size; }
    int points_per_sample() const { return d_points_per_sample; }
    const std::vector<int>& bins() const { return d_bins; }

    /// The inner product of the response at one delay with that at a delay \p earlier points less,
    /// and the next size() of them, as a planar column.
    const double* overlaps_from(int earlier) const { return &d_overlaps[wrapped(earlier, d_size)]; }
    std::ptrdiff_t to_imag() const { return 2 * d_size; }
    /// Whether the band and its pilots are symmetric about the carrier, which makes those real.
    bool is_symmetric() const { return d_is_symmetric; }
    /// The energy of any response.
    double path_energy() const { return d_overlaps[0]; }
    /// The distance beyond which two responses share less than \p share of their energy.
    int reach(double share) const;

    /// Takes the snapshot for the calls below.
    void load(const Snapshot& snapshot);
    /// Its inner product with each of the responses.
    void match(const paths::PathResponses& responses, std::complex<double>* matches) const;
    /// Takes paths off it.
    void subtract(const paths::PathResponses& responses, const std::complex<double>* amplitudes);
    /// Adds \p weight times its squared match with each delay's response to size() \p sums.
    void add_matches(double weight, double* sums);
    /// The same with a taper in place of the pilots' magnitudes, for lower sidelobes.
    void add_periodogram(double* sums);

    /// Work space for the borrower: two arrays of size() values, and a vector of any length.
    double* spare(int index) { return &d_spare[index * d_size]; }
    std::vector<std::complex<double>>& spare_values() { return d_spare_values; }

private:
    /// Calls function(first subcarrier, its place in a BandVector, count) on each side of DC.
    template <typename Function>
    void for_each_side(const Function& function) const;
    void add_transform(const std::vector<double>& window, double weight, double* sums);

    int d_size;
    int d_points_per_sample;
    std::vector<int> d_bins;
    /// The pilots' magnitudes.
    std::vector<double> d_weights, d_squares;
    /// Windows for what is loaded: ones, and a sine over the weights.
    std::vector<double> d_flat, d_taper;
    /// Two periods of real parts, then two of imaginary parts.
    std::vector<double> d_overlaps;
    bool d_is_symmetric = true;
    /// For each distance, the largest share of energy at that distance or beyond.
    std::vector<double> d_envelope;
    /// The snapshot times the weights, and the energy that it had when it was loaded.
    paths::BandVector d_loaded;
    double d_loaded_energy = 0;
    paths::BandVector d_sum;
    std::vector<double> d_spare;
    std::vector<std::complex<double>> d_spare_values;
    fft::fft_complex_rev d_fft;
};

} // namespace gr::underlay::phy
