// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/rows.h"
#include "tracking/taps.h"

namespace gr::underlay::tracking {

/// One user's amplitudes, and the features from which they are forecast. It needs no phase.
///
/// The features are the differences between the past and the present. The past is the previous
/// snapshot and three running means. Each enters as it is, smoothed across subcarriers, and as a
/// common change of level. Two more features smooth the present, and let its notches fill.
class AmplitudeHistory {
public:
    static constexpr int pasts = 4, feature_count = 3 * pasts + 2;

    /// What a forecast is made from, and the forecast, all in the history's unit.
    struct Inputs {
        explicit Inputs(std::size_t subcarriers)
            : features(filter_length, subcarriers), variance(1, subcarriers), forecast(variance) {}

        Rows features;
        Rows variance; ///< of the amplitudes' error, until errors have been measured
        Rows forecast;
    };

    /// Takes in the newest amplitudes, which have a mean square of 1 in this `unit`.
    void add(const Rows& amplitude, double unit);

    /// Forecasts with the regression's `weights`. There must have been a snapshot.
    void forecast(const TapVector& weights, Inputs& inputs) const;

    const float* latest() const { return d_rows[pasts]; }
    /// That of the newest amplitudes.
    double unit() const { return d_unit; }

private:
    static_assert(feature_count < filter_length, "the regression borrows the filters' algebra");

    Rows d_rows;                          ///< the pasts, then the latest
    std::array<double, pasts> d_powers{}; ///< the mean square of each past
    double d_unit = 0;
};

/// Forecasts each amplitude as latest + weights . features, by exponentially weighted ridge
/// regression.
///
/// All users and subcarriers share the weights, so they are learnt within tens of slots: they come
/// to average a noisy channel, and to extrapolate a moving one. Only ratios of amplitudes matter.
class AmplitudeRegression {
public:
    const TapVector& weights() const { return d_weights; }

    /// Adds the equations of a forecast from `history`, now that `scale` * `seen` has come, and
    /// destroys its `inputs`. Its squared errors were `miss` times their variance, and this user's
    /// usually are `usual` times that.
    void learn(const AmplitudeHistory& history, AmplitudeHistory::Inputs& inputs, const float* seen,
               float scale, double miss, double usual);

    /// Solves for the weights, if anything has been learnt since the last call.
    void refit();

private:
    TapMatrix d_normal{}; ///< the lower triangle; the row after the features holds the right side
    TapVector d_weights{};
    bool d_has_news = false;
};

} // namespace gr::underlay::tracking
