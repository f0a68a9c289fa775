// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/waveform_spread.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::scheduling {
namespace {

// The three relative deviations. They are fitted to the meter's readings, on channels of 1 to 16
// taps and allocations of 2 to 52 subcarriers.
constexpr double prefix_spread = 0.4, sidelobe_spread = 0.75, guard_spread = 9;
// Gains whose squared steps between subcarriers are this large say nothing of the guard bands.
constexpr double most_roughness = 0.15;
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

double waveform_spread(const MatrixView& power, const MatrixView& gain, const MatrixView& gain_met,
                       int payload_symbols) {
    require_same_shape(power, gain, gain_met);
    const double total = (power * gain).sum();
    if (total == 0) {
        return first_spread(payload_symbols);
    }
    const Matrix shares = power * gain / total;
    const Eigen::Index steps = gain.cols() - 1;
    double roughness = 0;
    for (Eigen::Index user = 0; user < gain.rows(); ++user) {
        const auto own = gain.row(user);
        if (const double share = shares.row(user).sum(), mean = own.mean(); share > 0) {
            roughness += share * ((own.tail(steps) - own.head(steps)) / mean).square().mean();
        }
    }
    const double subcarriers = 1 / shares.colwise().sum().square().sum();
    const double sidelobes = (power * (gain_met - gain).abs()).sum() / total;
    return std::hypot(data_spread(subcarriers, sidelobes, payload_symbols),
                      guard_spread * std::min(roughness, most_roughness) /
                          static_cast<double>(gain.cols()));
}

} // namespace gr::underlay::scheduling
