// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/pilots.h"
#include "frame/subcarrier_fft.h"

#include <random>

namespace gr::underlay::phy {

/// What a primary user sends in each slot: its pilots, then OFDM symbols of random QPSK.
class PrimarySignal {
public:
    PrimarySignal(const Frame& frame, int primary, const std::vector<gr_complex>& pilot,
                  std::uint64_t seed);

    /// Fills a whole slot. Powers are per subcarrier, in squared sample magnitudes.
    void next_slot(double pilot_power, double traffic_power, std::vector<gr_complex>& slot);

private:
    void traffic_symbol(float amplitude, gr_complex* symbol);

    Frame d_frame;
    int d_primary;
    Pilots d_pilots;
    std::vector<gr_complex> d_points;
    SubcarrierFft d_fft;
    std::mt19937_64 d_random;
};

} // namespace gr::underlay::phy
