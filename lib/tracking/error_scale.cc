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
        const double found = std::max(made, least) / claimed;
        if (!seen.usable[user] || !std::isfinite(found)) {
            continue;
        }
        // One jump must not be remembered for hundreds of slots; a lasting one soon gets through.
        Means& means = d_users[user];
        const double ceiling = means.count > 0 ? most_growth * scale(user) : most_scale;
        const double ratio = std::max(std::min({found, ceiling, most_scale}), least_scale);
        const double even = 1 / (static_cast<double>(++means.count) + weight_of_claim);
        means.fast += std::max(fast_rate, even) * (ratio - means.fast);
        means.slow += std::max(slow_rate, even) * (ratio - means.slow);
    }
}

double ErrorScale::scale(std::size_t user) const {
    return fast_share * d_users[user].fast + (1 - fast_share) * d_users[user].slow;
}

std::int64_t ErrorScale::count() const {
    std::int64_t most = 0;
    for (const Means& means : d_users) {
        most = std::max(most, means.count);
    }
    return most;
}

} // namespace gr::underlay::tracking
