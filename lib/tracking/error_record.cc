// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/error_record.h"

#include <algorithm>

namespace gr::underlay::tracking {
namespace {

// Long enough to tell forecasts apart that differ by 1 dB, and short enough to leave one that
// fails.
constexpr double loss_memory = 40;

} // namespace

// The variance of a Rice amplitude falls from half of the error's to 1 - pi / 4 of it, as the
// error's share of the power rises from 0 to 1. A straight line between them is within 5%.
ExpectedAmplitudes ExpectedAmplitudes::of(const Eigen::ArrayXcd& estimate, double variance) {
    constexpr double fall = EIGEN_PI / 4 - 0.5;
    const Eigen::ArrayXd gain = estimate.abs2() + variance;
    const Eigen::ArrayXd spread = variance * (0.5 - fall * variance / gain);
    return {(gain - spread).sqrt(), spread};
}

void ErrorRecord::add(const ExpectedAmplitudes& expected, const Eigen::ArrayXd& seen) {
    const Eigen::ArrayXd made = (seen - expected.mean).square();
    // Power goes where the channel is weak, so the errors there weigh most.
    const Eigen::ArrayXd weight = 1 / (expected.mean.square() + 2 * expected.variance);
    d_scale.add((weight * made).sum() / (weight * expected.variance).sum());
    const double rate = 1 / std::min(static_cast<double>(d_scale.count()), loss_memory);
    d_loss += rate * (std::min(made.mean() / seen.square().mean(), 1.0) - d_loss);
}

} // namespace gr::underlay::tracking
