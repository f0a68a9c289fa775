// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/error_scale.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::tracking {
namespace {

// Means over 5 slots, which follow a channel that starts to move, and over 30, which are steady.
// The scale is about halfway between them.
constexpr double fast_rate = 0.2, slow_rate = 0.03, fast_share = 0.55;
// The model's own claim counts for this many comparisons, so the first one replaces it.
constexpr double weight_of_claim = 0.01;
// One comparison counts for at most this many times the present scale.
constexpr double most_growth = 30;
// Keep the scaled variances finite and above 0.
constexpr double least_scale = 1e-8, most_scale = 1e12;

} // namespace

void RunningScale::add(double ratio) {
    if (!std::isfinite(ratio)) {
        return;
    }
    // One jump must not be remembered for hundreds of slots; a lasting one soon gets through.
    const double ceiling = d_count > 0 ? most_growth * value() : most_scale;
    ratio = std::max(std::min({ratio, ceiling, most_scale}), least_scale);
    const double even = 1 / (static_cast<double>(++d_count) + weight_of_claim);
    d_fast += std::max(fast_rate, even) * (ratio - d_fast);
    d_slow += std::max(slow_rate, even) * (ratio - d_slow);
}

double RunningScale::value() const {
    return fast_share * d_fast + (1 - fast_share) * d_slow;
}

void ErrorScale::learn(const std::complex<double>* forecast, const double* variance,
                       const Snapshot& seen) {
    for (std::size_t user = 0; user < d_users.size(); ++user) {
        double made = 0, least = 0, claimed = 0;
        for (std::size_t i = user * seen.subcarriers; i < (user + 1) * seen.subcarriers; ++i) {
            // Power goes where the channel is weak, so the errors there weigh most.
            const double gain = std::norm(forecast[i]);
            const double weight = variance[i] > 0 ? 1 / (gain + variance[i]) : 0;
            const double error = seen.amplitude[i] - std::sqrt(gain);
            made += weight * 2 * error * error; // half of a circular error changes the amplitude
            least += weight * seen.error_variance[i];
            claimed += weight * variance[i];
        }
        // A shrunken estimate moves little, yet no forecast is better than its estimates.
        if (seen.usable[user]) {
            d_users[user].add(std::max(made, least) / claimed);
        }
    }
}

} // namespace gr::underlay::tracking
