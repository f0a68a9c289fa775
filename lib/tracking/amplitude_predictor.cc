// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/amplitude_predictor.h"

#include "tracking/kernels.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace gr::underlay::tracking {
namespace {

// The forgetting factors of the past: the previous snapshot, and means over 2, 7 and 50.
constexpr std::array<double, AmplitudeHistory::pasts> past_memories{1, 0.5, 0.85, 0.98};
// Of the regression: 50 slots, each with an equation for every user and subcarrier.
constexpr double regression_forgetting = 0.98;
// After a step in amplitude of more than this factor, the past is rescaled to within it.
constexpr double largest_jump = 8;
// A fading channel's error is about as large in a notch as at a peak. The rest grows with the gain.
constexpr double flat_share = 0.9;
// The amplitudes' error variance, over the mean gain, that is claimed until it has been measured.
constexpr double prior_variance = 0.125;
// Amplitudes below this share of the mean are in a notch, and tend to rise. That matters to methods
// that take the forecast as true, since they put all their power there.
constexpr float notch = 0.3F;
// The fixed part of the ridge holds the weights near 0 for the first slots, and the part that grows
// with the data keeps nearly equal features from cancelling each other.
constexpr double fixed_ridge = 50, relative_ridge = 1e-3;
// A snapshot whose squared error is over this many times the usual gets less weight, as an outlier.
constexpr double outlier_error = 3;

} // namespace

void AmplitudeHistory::add(const Rows& amplitude, double unit) {
    const std::size_t size = amplitude.size();
    if (d_rows.size() == 0) {
        d_rows = Rows(pasts + 1, size);
        for (int i = 0; i <= pasts; ++i) {
            std::copy_n(amplitude[0], size, d_rows[i]);
        }
        d_powers.fill(1);
        d_unit = unit;
    }
    d_powers[0] = 1;
    for (int i = 0; i < pasts; ++i) {
        // After a step, the past is brought near the new level, or it would swamp the present.
        const double old = std::sqrt(d_powers[i]);
        const double scale = std::clamp(old * d_unit / unit, 1 / largest_jump, largest_jump) / old;
        d_powers[i] = kernels::mix(size, i == 0 ? latest() : d_rows[i],
                                   static_cast<float>(past_memories[i] * scale), amplitude[0],
                                   static_cast<float>(1 - past_memories[i]), d_rows[i]);
    }
    std::copy_n(amplitude[0], size, d_rows[pasts]);
    d_unit = unit;
}

void AmplitudeHistory::forecast(const TapVector& weights, Inputs& inputs) const {
    const std::size_t size = d_rows.size();
    Rows& features = inputs.features;
    for (int i = 0; i < pasts; ++i) {
        kernels::mix(size, d_rows[i], 1, latest(), -1, features[i]);
        const auto common = static_cast<float>(kernels::mean_product(size, features[i], latest()));
        kernels::mix(size, latest(), common, latest(), 0, features[pasts + i]);
        kernels::smooth(size, features[i], features[2 * pasts + i]);
    }
    float* const smoothed = features[feature_count - 2];
    kernels::smooth(size, latest(), smoothed);
    kernels::mix(size, smoothed, 1, latest(), -1, smoothed);
    kernels::fill_notches(size, latest(), notch, features[feature_count - 1]);
    kernels::quadratic(size, latest(),
                       static_cast<float>(prior_variance * flat_share * d_powers[pasts - 1]),
                       static_cast<float>(prior_variance * (1 - flat_share)), inputs.variance[0]);
    kernels::regress(latest(), feature_count, features, weights.data(), inputs.forecast[0]);
}

void AmplitudeRegression::learn(const AmplitudeHistory& history, AmplitudeHistory::Inputs& inputs,
                                const float* seen, float scale, double miss, double usual) {
    constexpr int count = AmplitudeHistory::feature_count;
    const double kept = std::exchange(d_has_news, true) ? 1 : regression_forgetting;
    const double weight = 1 / std::max(usual, miss / outlier_error);
    kernels::mix(inputs.features.size(), seen, scale, history.latest(), -1, inputs.features[count]);
    TapMatrix sums;
    kernels::weighted_gram(count + 1, inputs.features, inputs.variance[0], sums);
    for (int i = 0; i <= count; ++i) {
        for (int j = 0; j <= i; ++j) {
            d_normal[i][j] = kept * d_normal[i][j] + weight * sums[i][j];
        }
    }
}

void AmplitudeRegression::refit() {
    constexpr int count = AmplitudeHistory::feature_count;
    if (!std::exchange(d_has_news, false)) {
        return;
    }
    TapMatrix normal{};
    double trace = 0;
    for (int i = 0; i < count; ++i) {
        for (int j = 0; j <= i; ++j) {
            normal[i][j] = normal[j][i] = d_normal[i][j];
        }
        trace += d_normal[i][i];
    }
    for (int i = 0; i < count; ++i) {
        normal[i][i] += fixed_ridge + relative_ridge * trace / count;
    }
    kernels::invert(count, normal);
    kernels::multiply(1, &d_normal[count], normal, &d_weights);
}

} // namespace gr::underlay::tracking
