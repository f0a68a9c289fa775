// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

namespace gr::underlay::tracking {

/// One user's amplitudes, and the features from which they are forecast. It needs no phase.
///
/// The features are the differences between the past and the present. The past is the previous
/// snapshot and three running means. Each enters as it is, smoothed across subcarriers, and as a
/// common change of level. Two more features smooth the present, and let its notches fill.
class AmplitudeHistory {
public:
    static constexpr int pasts = 4, feature_count = 3 * pasts + 2;

    /// What a forecast is made from.
    struct Inputs {
        Eigen::ArrayXd latest;
        Eigen::Matrix<double, Eigen::Dynamic, feature_count> features;
        Eigen::ArrayXd variance; ///< of the complex error, until errors have been measured
    };

    /// Takes in the newest amplitudes, which are not all zero.
    void add(const Eigen::ArrayXd& amplitude);

    /// There must have been a snapshot.
    Inputs inputs() const;

private:
    Eigen::ArrayXd d_latest;
    Eigen::Array<double, Eigen::Dynamic, pasts> d_past;
};

/// Forecasts each amplitude as latest + weights . features, by exponentially weighted ridge
/// regression.
///
/// All users and subcarriers share the weights, so they are learnt within tens of slots: they come
/// to average a noisy channel, and to extrapolate a moving one. Only ratios of amplitudes matter.
class AmplitudeRegression {
public:
    Eigen::ArrayXd predict(const AmplitudeHistory::Inputs& inputs) const;

    /// Adds the equations of a `forecast` from `inputs`, now that the amplitudes have been `seen`.
    /// This user's errors are usually `scale` times the variance of `inputs`.
    void learn(const AmplitudeHistory::Inputs& inputs, const Eigen::ArrayXd& forecast,
               const Eigen::ArrayXd& seen, double scale);

    /// Solves for the weights, if anything has been learnt since the last call.
    void refit();

private:
    using Vector = Eigen::Matrix<double, AmplitudeHistory::feature_count, 1>;
    using Matrix =
        Eigen::Matrix<double, AmplitudeHistory::feature_count, AmplitudeHistory::feature_count>;

    Matrix d_normal = Matrix::Zero();
    Vector d_moment = Vector::Zero(), d_weights = Vector::Zero();
    bool d_has_news = false;
};

} // namespace gr::underlay::tracking
