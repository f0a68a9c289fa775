// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/pilots.h"

#include <gnuradio/fft/fft.h>

#include <vector>

namespace gr::underlay::phy {

/*!
 * \brief Finds the few paths that explain one spectrum, by orthogonal matching pursuit.
 *
 * It adds the path that best matches what is left of the spectrum, until none stands out from the
 * rest. Unlike ChannelEstimator it has no memory and needs no noise level, so it can judge pilots
 * before anything is learnt from them.
 */
class PathPursuit {
public:
    PathPursuit(const Frame& frame, const Pilots& pilots);

    /// \param spectrum N values of about magnitude 1, with the pilots' phases off. It is replaced
    /// by what the paths leave of it.
    void fit(gr_complex* spectrum);

    /// Takes the span of the last fit's paths out of N \p values. Returns the energy that it held.
    double project_out(gr_complex* values) const;

    int paths() const { return d_paths; }

private:
    bool add_path(int delay);
    double remove_path(int path, gr_complex* values) const;

    int d_subcarriers;
    int d_most_paths;
    int d_paths = 0;
    std::vector<gr_complex> d_magnitudes;
    /// d_most_paths x N, of which the first d_paths rows are orthonormal.
    std::vector<gr_complex> d_basis;
    /// For each delay, the inverse of the prominence that it needs, and its weighted power.
    std::vector<float> d_weights, d_powers;
    fft::fft_complex_rev d_to_delays;
};

} // namespace gr::underlay::phy
