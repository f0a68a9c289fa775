// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/rotation_estimator.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::underlay::phy {
namespace {

// The periodogram's grid is fine enough to start Newton's method within the main lobe, where two
// steps are enough.
constexpr int periodogram_oversampling = 4;
constexpr int periodogram_newton_steps = 2;

/// A memory of ten slots.
constexpr float prior_kept_per_slot = 0.9F;
/// The prior holds no more than this many nats against any rotation, so that a single slot of
/// ordinary SNR overrules it when an oscillator jumps.
constexpr float strongest_prior = 20;

} // namespace

Eigen::ArrayXcf phasors(const Eigen::ArrayXf& phases) {
    Eigen::ArrayXcf result(phases.size());
    result.real() = phases.cos();
    result.imag() = phases.sin();
    return result;
}

RotationEstimator::RotationEstimator(const Frame& frame)
    : d_step(2 * static_cast<float>(M_PI) / (periodogram_oversampling * frame.uplink_symbols())),
      d_prior(Eigen::ArrayXf::Zero(periodogram_oversampling * frame.uplink_symbols() + 3)),
      d_posterior(d_prior) {}

float RotationEstimator::estimate(const PayloadLayout& layout, const Eigen::ArrayXXcf& references,
                                  const Eigen::ArrayXf& weights) {
    const std::vector<int>& times = layout.reference_times;
    const int count = (times.back() - times.front()) / layout.spacing + 1;
    Eigen::ArrayXcf lags = Eigen::ArrayXcf::Zero(count);
    for (int early = 0; early < layout.reference_symbols(); ++early) {
        const Eigen::ArrayXcf weighted = references.row(early).conjugate().transpose() * weights;
        for (int late = early + 1; late < layout.reference_symbols(); ++late) {
            lags[(times[late] - times[early]) / layout.spacing] +=
                (references.row(late).transpose() * weighted).sum();
        }
    }
    lags *= 2.0F / static_cast<float>(layout.reference_symbols());
    const Eigen::ArrayXf lag =
        Eigen::ArrayXf::LinSpaced(count, 0, static_cast<float>((count - 1) * layout.spacing));

    const auto middle = static_cast<int>(d_prior.size() / 2);
    const int reach = (middle - 1) / layout.spacing;
    const Eigen::ArrayXcf turn = phasors(-d_step * lag);
    Eigen::ArrayXcf turned = lags * phasors(static_cast<float>(reach) * d_step * lag);
    d_posterior.setConstant(std::numeric_limits<float>::lowest());
    int peak = middle;
    for (int i = middle - reach; i <= middle + reach; ++i, turned *= turn) {
        d_posterior[i] = d_prior[i] + turned.sum().real();
        peak = d_posterior[i] > d_posterior[peak] ? i : peak;
    }

    // Near the peak, the prior is taken as a parabola.
    const float prior_curvature =
        std::max(2 * d_prior[peak] - d_prior[peak - 1] - d_prior[peak + 1], 0.0F) / d_step / d_step;
    const float prior_slope = (d_prior[peak + 1] - d_prior[peak - 1]) / (2 * d_step);
    const float start = static_cast<float>(peak - middle) * d_step;
    float rotation = start;
    for (int round = 0; round < periodogram_newton_steps; ++round) {
        turned = lags * phasors(-rotation * lag);
        const float slope =
            (turned.imag() * lag).sum() + prior_slope - prior_curvature * (rotation - start);
        const float curvature = (turned.real() * lag.square()).sum() + prior_curvature;
        if (curvature > 0) {
            rotation += std::clamp(slope / curvature, -d_step, d_step);
        }
    }
    return rotation;
}

void RotationEstimator::remember() {
    const float peak = d_posterior.maxCoeff();
    d_prior = prior_kept_per_slot * (d_posterior.max(peak - strongest_prior) - peak);
}

} // namespace gr::underlay::phy
