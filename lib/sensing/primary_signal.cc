// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/primary_signal.h"

#include "frame/samples.h"
#include "frame/seeded.h"

#include <algorithm>
#include <cstring>

namespace gr::underlay::phy {

PrimarySignal::PrimarySignal(const Frame& frame, int primary, const std::vector<gr_complex>& pilot,
                             std::uint64_t seed, bool time_code)
    : d_frame(frame), d_primary(primary), d_pilots(frame, primary, pilot),
      d_points(frame.subcarriers() + frame.subcarriers() % 2), d_fft(frame),
      d_random(seeded(seed, {primary})) {
    if (time_code) {
        d_time_code.emplace(frame);
    }
}

int PrimarySignal::beacon_length() const {
    return d_frame.pilot_length() + (d_time_code ? d_frame.symbol_length() : 0);
}

void PrimarySignal::set_powers(double pilot_power, double traffic_power) {
    d_pilot_amplitude = static_cast<float>(std::sqrt(pilot_power));
    d_has_traffic = traffic_power > 0;
    const auto amplitude = static_cast<float>(std::sqrt(traffic_power));
    for (std::size_t bits = 0; bits < d_pairs.size(); ++bits) {
        d_pairs[bits] = {amplitude * qpsk_point(bits), amplitude * qpsk_point(bits >> 2U)};
    }
}

void PrimarySignal::write_symbol(int symbol, gr_complex* samples) {
    const int length = d_frame.symbol_length();
    const int into_pilots = symbol * length - d_frame.pilot_start(d_primary);
    const int into_uplink = symbol * length - d_frame.uplink_start();
    if (into_pilots >= 0 && into_pilots < d_frame.pilot_length()) {
        const gr_complex* pilots = &d_pilots.samples()[into_pilots];
        std::transform(
            pilots, pilots + length, samples,
            [amplitude = d_pilot_amplitude](gr_complex each) { return amplitude * each; });
    } else if (d_time_code && into_pilots == d_frame.pilot_length()) {
        d_time_code->write(d_slot, d_code_points);
        for (gr_complex& point : d_code_points) {
            point *= d_pilot_amplitude;
        }
        d_fft.write_symbol(d_code_points.data(), samples);
    } else if (d_has_traffic && into_uplink >= 0 && into_uplink < d_frame.uplink_length()) {
        write_traffic(samples);
    } else {
        clear_samples(samples, length);
    }
}

void PrimarySignal::next_slot(double pilot_power, double traffic_power,
                              std::vector<gr_complex>& slot) {
    set_powers(pilot_power, traffic_power);
    slot.resize(d_frame.slot_length());
    for (int start = 0; start < d_frame.slot_length(); start += d_frame.symbol_length()) {
        write_symbol(start / d_frame.symbol_length(), &slot[start]);
    }
}

void PrimarySignal::write_traffic(gr_complex* samples) {
    constexpr std::size_t points_per_draw = 32; // of 64 random bits
    gr_complex* const points = d_points.data();
    for (std::size_t first = 0; first < d_points.size(); first += points_per_draw) {
        const std::size_t end = std::min(first + points_per_draw, d_points.size());
        std::uint64_t bits = d_random();
        for (std::size_t n = first; n < end; n += 2, bits >>= 4U) {
            std::memcpy(points + n, d_pairs[bits % d_pairs.size()].data(), 2 * sizeof(gr_complex));
        }
    }
    d_fft.write_symbol(points, samples);
}

} // namespace gr::underlay::phy
