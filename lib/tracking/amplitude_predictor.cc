// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/amplitude_predictor.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <array>
#include <cmath>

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
// The error variance, over the mean gain, that is claimed until errors have been measured.
constexpr double prior_variance = 0.25;
// Amplitudes below this share of the mean are in a notch, and tend to rise. That matters to methods
// that take the forecast as true, since they put all their power there.
constexpr double notch = 0.3;
// The fixed part of the ridge holds the weights near 0 for the first slots, and the part that grows
// with the data keeps nearly equal features from cancelling each other.
constexpr double fixed_ridge = 50, relative_ridge = 1e-3;
// A snapshot whose squared error is over this many times the usual gets less weight, as an outlier.
constexpr double outlier_error = 3;
// Features are also smoothed over this many subcarriers on either side, which averages their noise.
constexpr Eigen::Index neighbours = 2;

double level_of(const Eigen::Ref<const Eigen::ArrayXd>& amplitude) {
    return std::sqrt(amplitude.square().mean());
}

/// The moving average across subcarriers, with the edges repeated.
void smooth(const double* values, Eigen::Index size, double* out) {
    const auto at = [&](Eigen::Index n) {
        return values[std::clamp<Eigen::Index>(n, 0, size - 1)];
    };
    double sum = 0;
    for (Eigen::Index n = -neighbours; n < neighbours; ++n) {
        sum += at(n);
    }
    for (Eigen::Index n = 0; n < size; ++n) {
        sum += at(n + neighbours);
        out[n] = sum * (1.0 / (2 * neighbours + 1));
        sum -= at(n - neighbours);
    }
}

} // namespace

void AmplitudeHistory::add(const Eigen::ArrayXd& amplitude) {
    if (d_latest.size() == 0) {
        d_latest = amplitude;
        d_past = amplitude.replicate<1, pasts>();
    }
    d_past.col(0) = d_latest;
    d_latest = amplitude;
    const double level = level_of(amplitude);
    for (int i = 0; i < pasts; ++i) {
        // After a step, the past is brought near the new level, or it would swamp the present.
        const double old = level_of(d_past.col(i));
        const double scale = std::clamp(old, level / largest_jump, level * largest_jump) / old;
        d_past.col(i) =
            past_memories[i] * scale * d_past.col(i) + (1 - past_memories[i]) * amplitude;
    }
}

AmplitudeHistory::Inputs AmplitudeHistory::inputs() const {
    const Eigen::Index size = d_latest.size();
    const double power = d_latest.square().mean();
    const double usual = d_past.col(pasts - 1).square().mean();
    Inputs inputs{d_latest, decltype(Inputs::features)(size, feature_count),
                  prior_variance * ((1 - flat_share) * d_latest.square() + flat_share * usual)};
    auto column = [&inputs](int index) { return inputs.features.col(index).array(); };
    for (int i = 0; i < pasts; ++i) {
        column(i) = d_past.col(i) - d_latest;
        column(pasts + i) = (column(i) * d_latest).mean() / power * d_latest;
        smooth(&inputs.features(0, i), size, &inputs.features(0, 2 * pasts + i));
    }
    smooth(d_latest.data(), size, &inputs.features(0, feature_count - 2));
    column(feature_count - 2) -= d_latest;
    column(feature_count - 1) = (d_latest.square() + notch * notch * power).sqrt() - d_latest;
    return inputs;
}

Eigen::ArrayXd AmplitudeRegression::predict(const AmplitudeHistory::Inputs& inputs) const {
    return (inputs.latest + (inputs.features * d_weights).array()).max(0);
}

void AmplitudeRegression::learn(const AmplitudeHistory::Inputs& inputs,
                                const Eigen::ArrayXd& forecast, const Eigen::ArrayXd& seen,
                                double scale) {
    if (!d_has_news) {
        d_normal *= regression_forgetting;
        d_moment *= regression_forgetting;
        d_has_news = true;
    }
    // Half of a circular error's variance is in the amplitude.
    const double miss = ((seen - forecast).square() / inputs.variance).mean();
    const Eigen::ArrayXd weight = 1 / (std::max(scale / 2, miss / outlier_error) * inputs.variance);
    const Eigen::VectorXd change = seen - inputs.latest;
    Eigen::VectorXd weighted(seen.size());
    for (int i = 0; i < AmplitudeHistory::feature_count; ++i) {
        weighted = inputs.features.col(i).array() * weight;
        d_moment[i] += weighted.dot(change);
        for (int j = 0; j <= i; ++j) {
            d_normal(i, j) += weighted.dot(inputs.features.col(j));
        }
    }
}

void AmplitudeRegression::refit() {
    if (d_has_news) {
        d_has_news = false;
        Matrix normal = d_normal;
        normal.diagonal().array() += fixed_ridge + relative_ridge * d_normal.diagonal().mean();
        d_weights = normal.llt().solve(d_moment);
    }
}

} // namespace gr::underlay::tracking
