// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/coarse_steps.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

namespace gr::underlay::phy {
namespace {

/// With more levels of I or of Q, rounding is like noise.
constexpr std::size_t most_coarse_levels = 8;
/// A Gaussian signal that has this share of its values at one level has lost 1.4 dB.
constexpr double most_share_of_one_level = 0.83;
/// If the outer levels are used this often, relative to the next, a limit there costs 0.5 dB.
constexpr double most_outer_level_ratio = 0.5;

} // namespace

Rounding rounding_of(const gr_complex* samples, int count) {
    std::vector<std::pair<double, int>> levels; // each one's distance from the mean, and its uses
    double step = INFINITY;
    int commonest = 0;
    for (const bool is_real : {true, false}) {
        std::map<float, int> uses;
        double mean = 0;
        for (int t = 0; t < count; ++t) {
            const float value = is_real ? samples[t].real() : samples[t].imag();
            ++uses[value];
            mean += static_cast<double>(value) / count;
            if (uses.size() > most_coarse_levels) {
                return Rounding::other;
            }
        }
        double last = -INFINITY;
        int most = 0;
        for (const auto& [value, used] : uses) {
            levels.emplace_back(std::abs(value - mean), used);
            step = std::min(step, value - last);
            most = std::max(most, used);
            last = value;
        }
        commonest += most;
    }
    if (commonest > most_share_of_one_level * 2 * count) {
        return Rounding::swallowed;
    }
    const double furthest = std::max_element(levels.begin(), levels.end())->first;
    int outer = 0, next = 0;
    for (const auto& [distance, used] : levels) {
        const long steps_inside = std::lround((furthest - distance) / step);
        outer += steps_inside == 0 ? used : 0;
        const int sides = 2 * distance < step ? 2 : 1; // a middle level is next to both ends
        next += steps_inside == 1 ? sides * used : 0;
    }
    return outer < most_outer_level_ratio * next ? Rounding::coarse : Rounding::other;
}

} // namespace gr::underlay::phy
