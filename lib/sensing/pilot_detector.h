// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/pilots.h"

#include <gnuradio/fft/fft.h>

#include <vector>

namespace gr::underlay::phy {

/*!
 * \brief Decides whether spectra hold the pilots, seen through a channel with a short delay spread.
 *
 * A matched subspace detector with a constant false alarm rate (Scharf and Friedlander, 1994).
 * With the pilots' phases taken off, a channel's energy lies at a few delays, while that of
 * anything else spreads over all. For windows of 1, 2, 4 ... delays, up to about the cyclic prefix,
 * the share of the energy in the window is compared with a quantile of its beta law under noise.
 * The false alarm rate is divided among all the tests (Bonferroni's bound).
 *
 * Each value is first scaled to magnitude 1, so neither the level nor the colour of the noise
 * changes the rate of false alarms.
 */
class PilotDetector {
public:
    /// \param timings how many timings were tried to get the spectra.
    PilotDetector(const Frame& frame, int timings, double false_alarm);

    /// \param spectra pilot_symbols x N, pilots' phases off, the strongest path at delay 0.
    bool detects(const std::vector<gr_complex>& spectra);

private:
    /// A range of delays, and the shares of energy that it must hold.
    struct Window {
        int width;
        double of_all_periods;
        double of_their_mean;
    };

    double mean_directions(const gr_complex* spectra, int count, gr_complex* means) const;
    double most_energy(int width);

    int d_subcarriers;
    int d_periods;
    std::vector<Window> d_windows;
    fft::fft_complex_rev d_to_delays;
};

} // namespace gr::underlay::phy
