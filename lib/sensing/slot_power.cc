// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/slot_power.h"

#include <algorithm>
#include <numeric>

namespace gr::underlay::phy {

void SlotPower::feed(std::int64_t first, const gr_complex* samples, int count,
                     const Listener& listener) {
    if (first != d_next) {
        d_slot =
            (first - d_frame.uplink_start() + d_frame.slot_length() - 1) / d_frame.slot_length();
        d_energies = {};
    }
    d_next = first + count;
    for (;; ++d_slot) {
        const std::int64_t begin = d_slot * d_frame.slot_length() + d_frame.uplink_start();
        const std::int64_t end = begin + d_frame.uplink_length();
        if (const std::int64_t from = std::max(begin, first); from < d_next) {
            add(from - begin, samples + (from - first), std::min(end, d_next) - from);
        }
        if (d_next < end) {
            return;
        }
        const double energy = std::accumulate(d_energies.begin(), d_energies.end(), 0.0);
        d_energies = {};
        listener(d_slot, energy / d_frame.uplink_length());
    }
}

void SlotPower::add(std::int64_t into_uplink, const gr_complex* samples, std::int64_t count) {
    const auto* part = reinterpret_cast<const float*>(samples);
    const float* const end = part + 2 * count;
    const auto square = [](double value) { return value * value; };
    for (std::size_t i = 2 * (into_uplink % lanes); i % (2 * lanes) != 0 && part < end; ++i) {
        d_energies[i] += square(*part++);
    }
    auto sums = d_energies;
    for (; static_cast<std::size_t>(end - part) >= sums.size(); part += sums.size()) {
        for (std::size_t i = 0; i < sums.size(); ++i) {
            sums[i] += square(part[i]);
        }
    }
    d_energies = sums;
    for (std::size_t i = 0; part < end; ++i) {
        d_energies[i] += square(*part++);
    }
}

} // namespace gr::underlay::phy
