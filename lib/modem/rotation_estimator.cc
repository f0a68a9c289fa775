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

RotationEstimator::RotationEstimator(const Frame& frame)
    : d_step(2 * static_cast<float>(M_PI) / (periodogram_oversampling * frame.uplink_symbols())),
      d_prior(periodogram_oversampling * frame.uplink_symbols() + 3), d_posterior(d_prior) {}

void RotationEstimator::correlate(const PayloadLayout& layout,
                                  const std::vector<gr_complex>& references,
                                  const std::vector<float>& weights) {
    const std::vector<int>& times = layout.reference_times;
    const int count = layout.reference_symbols();
    d_lags.assign((times.back() - times.front()) / layout.spacing + 1, {});
    for (int early = 0; early < count; ++early) {
        for (int late = early + 1; late < count; ++late) {
            gr_complex sum;
            const gr_complex* own = references.data();
            for (const float weight : weights) {
                sum += own[late] * std::conj(own[early]) * weight;
                own += count;
            }
            d_lags[(times[late] - times[early]) / layout.spacing] +=
                sum * (2 / static_cast<float>(count));
        }
    }
}

// Sets the posterior. Opposite rotations share their phasors.
int RotationEstimator::find_peak(int spacing) {
    const auto middle = static_cast<int>(d_prior.size() / 2);
    const int reach = (middle - 1) / spacing;
    std::fill(d_posterior.begin(), d_posterior.end(), std::numeric_limits<float>::lowest());
    float* const centre = &d_posterior[middle];
    std::copy_n(&d_prior[middle - reach], 2 * reach + 1, centre - reach);
    const gr_complex turn_per_lag = std::polar(1.0F, d_step * static_cast<float>(spacing));
    gr_complex turn = 1;
    for (const gr_complex& lag : d_lags) {
        gr_complex phasor = turn;
        for (int i = 1; lag != gr_complex() && i <= reach; ++i, phasor *= turn) {
            const float even = lag.real() * phasor.real(), odd = lag.imag() * phasor.imag();
            centre[i] += even + odd;
            centre[-i] += even - odd;
        }
        *centre += lag.real();
        turn *= turn_per_lag;
    }
    const float* peak = std::max_element(centre - reach, centre + reach + 1);
    d_peak = *peak;
    return static_cast<int>(peak - d_posterior.data());
}

float RotationEstimator::estimate(const PayloadLayout& layout,
                                  const std::vector<gr_complex>& references,
                                  const std::vector<float>& weights) {
    correlate(layout, references, weights);
    const int peak = find_peak(layout.spacing);
    const auto middle = static_cast<int>(d_prior.size() / 2);
    const auto spacing = static_cast<float>(layout.spacing);

    // Near the peak, the prior is taken as a parabola.
    const float prior_curvature =
        std::max(2 * d_prior[peak] - d_prior[peak - 1] - d_prior[peak + 1], 0.0F) / d_step / d_step;
    const float prior_slope = (d_prior[peak + 1] - d_prior[peak - 1]) / (2 * d_step);
    const float start = static_cast<float>(peak - middle) * d_step;
    float rotation = start;
    for (int round = 0; round < periodogram_newton_steps; ++round) {
        float slope = prior_slope - prior_curvature * (rotation - start);
        float curvature = prior_curvature;
        const gr_complex turn = std::polar(1.0F, -rotation * spacing);
        gr_complex phasor = 1;
        float time = 0;
        for (const gr_complex& lag : d_lags) {
            const gr_complex turned = lag * phasor;
            slope += turned.imag() * time;
            curvature += turned.real() * time * time;
            phasor *= turn;
            time += spacing;
        }
        if (curvature > 0) {
            rotation += std::clamp(slope / curvature, -d_step, d_step);
        }
    }
    return rotation;
}

void RotationEstimator::remember() {
    const float peak = d_peak;
    std::transform(d_posterior.begin(), d_posterior.end(), d_prior.begin(), [peak](float value) {
        return prior_kept_per_slot * (std::max(value, peak - strongest_prior) - peak);
    });
}

} // namespace gr::underlay::phy
