// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/pilots.h"

#include <gnuradio/fft/fft.h>

#include <vector>

namespace gr::underlay::phy {

/*!
 * \brief Decides whether spectra hold the pilots, seen through a channel with a short delay spread.
 *
 * With the pilots' phases taken off, a channel's energy gathers at a few delays, while that of
 * anything else spreads over all. Only phases are used, so neither the level nor the colour of
 * the noise changes the rate of false alarms.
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

    double most_energy(int width);

    std::vector<int> d_bins;
    int d_periods;
    std::vector<Window> d_windows;
    fft::fft_complex_rev d_to_delays;
};

} // namespace gr::underlay::phy
