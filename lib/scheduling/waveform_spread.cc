// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/waveform_spread.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::underlay::scheduling {
namespace {

// The three relative deviations. They are fitted to the meter's readings, on channels of 1 to 16
// taps and allocations of 2 to 52 subcarriers.
constexpr double prefix_spread = 0.4, sidelobe_spread = 0.75, guard_spread = 9;
// Gains whose squared steps between subcarriers are this large say nothing of the guard bands.
constexpr double most_roughness = 0.15;
// On a wide, smooth channel those three become very small. The meter then still differs from
// hindsight by this much, for 8 to 56 symbols and 1,200 to 1,900 subcarriers.
constexpr double least_spread = 0.007;
// Before the first grant, so few subcarriers are assumed, with this share of the interference from
// their sidelobes.
constexpr double first_subcarriers = 8, first_sidelobes = 0.1;

double data_spread(double subcarriers, double sidelobes, int payload_symbols) {
    return std::hypot(prefix_spread / std::sqrt(subcarriers), sidelobe_spread * sidelobes) /
           std::sqrt(payload_symbols);
}

} // namespace

double first_spread(int payload_symbols) {
    return data_spread(first_subcarriers, first_sidelobes, payload_symbols);
}

double waveform_spread(const Frame& frame, const double* power, const double* gain,
                       Leakage& leakage) {
    const std::size_t size = frame.subcarriers();
    std::vector<double> by_subcarrier(size), met(size);
    double total = 0, roughness = 0, sidelobes = 0;
    for (int user = 0; user < frame.users(); ++user, power += size, gain += size) {
        const double own = std::inner_product(power, power + size, gain, 0.0);
        if (own == 0) {
            continue;
        }
        leakage.gain_met(gain, met.data());
        const double per_mean = frame.subcarriers() / std::accumulate(gain, gain + size, 0.0);
        double steps = 0;
        for (std::size_t n = 0; n < size; ++n) {
            const double step = n > 0 ? (gain[n] - gain[n - 1]) * per_mean : 0;
            steps += step * step;
            by_subcarrier[n] += power[n] * gain[n];
            sidelobes += power[n] * std::abs(met[n] - gain[n]);
        }
        total += own;
        roughness += own * steps / (frame.subcarriers() - 1);
    }
    if (total == 0) {
        return first_spread(frame.payload_symbols());
    }
    double concentration = 0;
    for (const double part : by_subcarrier) {
        concentration += (part / total) * (part / total);
    }
    const double data = data_spread(1 / concentration, sidelobes / total, frame.payload_symbols());
    const double guards =
        guard_spread * std::min(roughness / total, most_roughness) / frame.subcarriers();
    return std::max(std::hypot(data, guards), least_spread);
}

} // namespace gr::underlay::scheduling
