// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/primary_signal.h"

#include "frame/seeded.h"

#include <algorithm>

namespace gr::underlay::phy {

PrimarySignal::PrimarySignal(const Frame& frame, int primary, const std::vector<gr_complex>& pilot,
                             std::uint64_t seed)
    : d_frame(frame), d_primary(primary), d_pilots(frame, primary, pilot),
      d_points(frame.subcarriers()), d_fft(frame), d_random(seeded(seed, {primary})) {}

void PrimarySignal::next_slot(double pilot_power, double traffic_power,
                              std::vector<gr_complex>& slot) {
    slot.assign(d_frame.slot_length(), gr_complex());
    const auto amplitude = static_cast<float>(std::sqrt(pilot_power));
    std::transform(d_pilots.samples().begin(), d_pilots.samples().end(),
                   slot.begin() + d_frame.pilot_start(d_primary),
                   [amplitude](gr_complex sample) { return amplitude * sample; });
    if (traffic_power > 0) {
        for (int symbol = 0; symbol < d_frame.uplink_symbols(); ++symbol) {
            traffic_symbol(static_cast<float>(std::sqrt(traffic_power)),
                           &slot[d_frame.uplink_start() + symbol * d_frame.symbol_length()]);
        }
    }
}

void PrimarySignal::traffic_symbol(float amplitude, gr_complex* symbol) {
    constexpr std::size_t points_per_draw = 32; // of 64 random bits
    std::uint64_t bits = 0;
    for (std::size_t n = 0; n < d_points.size(); ++n) {
        bits = n % points_per_draw == 0 ? d_random() : bits >> 2U;
        d_points[n] = amplitude * qpsk_point(bits);
    }
    d_fft.write_symbol(d_points.data(), symbol);
}

} // namespace gr::underlay::phy
