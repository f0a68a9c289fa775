// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/slot_power.h"

#include <algorithm>

namespace gr::underlay::phy {

void SlotPower::feed(std::int64_t first, const gr_complex* samples, int count,
                     const Listener& listener) {
    if (first != d_next) {
        d_slot =
            (first - d_frame.uplink_start() + d_frame.slot_length() - 1) / d_frame.slot_length();
        d_energy = 0;
    }
    d_next = first + count;
    for (;; ++d_slot) {
        const std::int64_t begin = d_slot * d_frame.slot_length() + d_frame.uplink_start();
        const std::int64_t end = begin + d_frame.uplink_length();
        // Summed in order, so that the result is the same however the stream is cut.
        double energy = d_energy;
        for (std::int64_t t = std::max(begin, first); t < std::min(end, d_next); ++t) {
            energy += std::norm(std::complex<double>(samples[t - first]));
        }
        if (d_next < end) {
            d_energy = energy;
            return;
        }
        d_energy = 0;
        listener(d_slot, energy / d_frame.uplink_length());
    }
}

} // namespace gr::underlay::phy
