// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/pilots.h"
#include "frame/subcarrier_fft.h"
#include "sensing/clock/time_code.h"

#include <array>
#include <random>

namespace gr::underlay::phy {

/// What a primary user sends in each slot: its pilots, perhaps a time code, then OFDM symbols of
/// random QPSK.
class PrimarySignal {
public:
    PrimarySignal(const Frame& frame, int primary, const std::vector<gr_complex>& pilot,
                  std::uint64_t seed, bool time_code = false);

    /// Powers are per subcarrier, in squared sample magnitudes.
    void set_powers(double pilot_power, double traffic_power);
    /// For the time code.
    void set_slot(std::int64_t slot) { d_slot = slot; }
    /// Samples of the pilots, and of the time code if there is one.
    int beacon_length() const;
    /// Writes one \p symbol of a slot. The traffic moves on with each of its symbols.
    void write_symbol(int symbol, gr_complex* samples);
    /// Both, for a whole slot.
    void next_slot(double pilot_power, double traffic_power, std::vector<gr_complex>& slot);

private:
    void write_traffic(gr_complex* samples);

    Frame d_frame;
    int d_primary;
    Pilots d_pilots;
    std::vector<gr_complex> d_points;
    SubcarrierFft d_fft;
    std::mt19937_64 d_random;
    std::optional<TimeCode> d_time_code;
    std::vector<gr_complex> d_code_points;
    std::int64_t d_slot = 0;
    float d_pilot_amplitude = 0;
    bool d_has_traffic = false;
    /// The points of two subcarriers, for each value of four random bits.
    std::array<std::array<gr_complex, 2>, 16> d_pairs{};
};

} // namespace gr::underlay::phy
