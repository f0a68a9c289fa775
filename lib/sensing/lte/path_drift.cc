// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/path_drift.h"

namespace gr::underlay::phy::lte {
namespace {

// A profile has so many points in a sample, and covers 8 samples on each side.
constexpr int drift_points_per_sample = 8, drift_reach = 8 * drift_points_per_sample;
constexpr int drift_points = 2 * drift_reach + 1;
// Drifts are tried so many samples apart, over all the profiles, and so many on each side.
constexpr double drift_spacing = 0.5;
constexpr int drifts_tried = 12;

} // namespace

void PathDrift::add(std::int64_t half, double start, const CentralCrs& crs,
                    const PortChannel* channels, int ports) {
    Eigen::ArrayXd powers = Eigen::ArrayXd::Zero(drift_points);
    for (int port = 0; port < ports; ++port) {
        for (int point = 0; point < drift_points; ++point) {
            powers[point] += crs.path_power(
                channels[port].smooth, (point - drift_reach) / double{drift_points_per_sample});
        }
    }
    if (const double total = powers.sum(); total > 0) {
        d_profiles.push_back({static_cast<double>(half), start, (powers / total).cast<float>()});
    }
}

double PathDrift::sharpness(double step) const {
    Eigen::ArrayXf sum = Eigen::ArrayXf::Zero(3 * drift_points + 1);
    const Profile& middle = d_profiles[d_profiles.size() / 2];
    for (const Profile& profile : d_profiles) {
        const double late =
            profile.start - middle.start - (profile.half - middle.half) * half_frame_samples * step;
        const double place = drift_points + late * drift_points_per_sample;
        if (place >= 0 && place < 2 * drift_points) {
            const auto whole = static_cast<int>(place);
            const auto part = static_cast<float>(place - whole);
            sum.segment(whole, drift_points) += (1 - part) * profile.powers;
            sum.segment(whole + 1, drift_points) += part * profile.powers;
        }
    }
    return sum.square().sum();
}

double PathDrift::step(double guess) const {
    if (d_profiles.size() < 2) {
        return guess;
    }
    const double spacing =
        drift_spacing / ((d_profiles.back().half - d_profiles.front().half) * half_frame_samples);
    std::array<double, 2 * drifts_tried + 1> scores{};
    for (int index = 0; index < static_cast<int>(scores.size()); ++index) {
        scores[index] = sharpness(guess + (index - drifts_tried) * spacing);
    }
    const auto best = std::max_element(scores.begin() + 1, scores.end() - 1) - scores.begin();
    const double below = scores[best] - scores[best - 1], above = scores[best] - scores[best + 1];
    if (!(below >= 0 && above >= 0 && below + above > 0)) {
        return guess;
    }
    const double vertex = (below - above) / (2 * (below + above)); // of a parabola
    return guess + (static_cast<double>(best - drifts_tried) + vertex) * spacing;
}

} // namespace gr::underlay::phy::lte
