// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/snapshot_history.h"

#include "tracking/doppler_spectrum.h"
#include "tracking/kernels.h"

#include <cmath>
#include <utility>

namespace gr::underlay::tracking {
namespace {

// The mean power is that of this many snapshots: some ten fades at walking speed.
constexpr double level_memory = 400;
// It is kept within this factor of the filter's own snapshots, so that it follows a step in gain.
constexpr double level_range = 10;

} // namespace

void SnapshotHistory::add(const Entry& added, Rows& values) {
    const Ages before = d_ages;
    while (size() == filter_length ||
           (size() > 0 && added.slot - entry(0).slot >= DopplerSpectrum::longest_age)) {
        d_oldest = column(1);
        d_ages.slots[--d_ages.size] = 0;
    }
    const int place = column(d_ages.size++);
    d_entries[place] = added;
    if (d_values[place].size() == 0) {
        d_values[place] = Rows(2, values.size());
    }
    std::swap(d_values[place], values);
    for (int tap = 0; tap < size(); ++tap) {
        d_ages.slots[tap] = static_cast<int>(added.slot - entry(tap).slot);
    }
    d_has_new_ages = before.size != size() || before.slots != d_ages.slots;
    d_without_products = std::min(d_without_products + 1, size());
    follow_level();
}

void SnapshotHistory::follow_level() {
    const double share = 1.0 / size();
    double power = 0, newest = 0;
    d_declared = 0;
    for (int tap = 0; tap < size(); ++tap) {
        newest = entry(tap).unit * entry(tap).unit;
        power += share * newest;
        d_declared += share * entry(tap).error_variance;
    }
    d_level += (newest - d_level) / std::min(++d_seen, level_memory);
    d_level = std::clamp(d_level, power / level_range, power * level_range);
    d_unit = std::sqrt(d_level);
}

void SnapshotHistory::update_products() {
    std::array<const Rows*, filter_length> rows{};
    for (int tap = 0; tap < size(); ++tap) {
        rows[tap] = &values(tap);
    }
    std::array<std::complex<float>, filter_length> means;
    for (int later = size() - std::exchange(d_without_products, 0); later < size(); ++later) {
        kernels::correlate(values(later), later + 1, rows.data(), means.data());
        for (int earlier = 0; earlier <= later; ++earlier) {
            d_products[column(later)][column(earlier)] = means[earlier];
        }
    }
}

} // namespace gr::underlay::tracking
