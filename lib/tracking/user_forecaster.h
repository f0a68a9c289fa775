// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/amplitude_predictor.h"
#include "tracking/complex_predictor.h"
#include "tracking/error_record.h"

#include <array>
#include <deque>

namespace gr::underlay::tracking {

/// Forecasts one user's channel in three ways, and gives that which has made the least error.
///
/// The errors are recorded at two horizons: from each snapshot to the next ("near"), and at the
/// horizon that the caller asks for ("far"). For that, trial forecasts are kept until their slot.
class UserForecaster {
public:
    UserForecaster(Eigen::Index subcarriers, std::optional<double> doppler);

    /// Ignores a snapshot that is all zero, or not later than the others.
    void observe(std::int64_t slot, const Eigen::ArrayXcd& estimate,
                 const Eigen::ArrayXd& error_variance, AmplitudeRegression& regression);

    /// As Forecaster::forecast. There must have been a snapshot.
    UserForecast forecast(std::int64_t slot, double offset, double span,
                          const AmplitudeRegression& regression);

    /// As Forecaster::interpolate.
    std::optional<UserForecast> interpolate(std::int64_t slot, double offset, double span) const;

    bool is_seen() const { return d_snapshots > 0; }
    /// How many trial forecasts have been compared with a snapshot.
    std::int64_t trials() const { return d_trials_checked; }

private:
    static constexpr std::size_t complex_ways = 2, amplitude_way = 2, ways = 3;

    struct Trial {
        std::int64_t slot;
        std::array<ExpectedAmplitudes, ways> expected;
        AmplitudeHistory amplitudes;
    };

    void start_trial(const AmplitudeRegression& regression);
    void check_trial(std::int64_t slot, const Eigen::ArrayXd& seen,
                     AmplitudeRegression& regression);
    UserForecast from_amplitudes(double horizon, const AmplitudeRegression& regression) const;
    UserForecast from_coefficients(std::size_t way, std::int64_t slot, double offset, double span,
                                   double scale) const;
    double filter_scale(std::size_t way, const ErrorRecord& record) const;
    std::size_t best_of(const ErrorRecord* records, std::size_t count) const;
    int spacing() const;

    std::array<ComplexPredictor, complex_ways> d_complex;
    AmplitudeHistory d_amplitudes;
    std::array<ErrorRecord, complex_ways> d_near;
    std::array<ErrorRecord, ways> d_far;
    std::deque<Trial> d_trials;
    Eigen::ArrayXcd d_latest;
    Eigen::ArrayXd d_error_variance, d_error_shape;
    std::int64_t d_newest = 0, d_snapshots = 0, d_trials_checked = 0;
    std::int64_t d_without_phase = filter_length; ///< snapshots since the last that had a phase
    std::array<int, 4> d_gaps{};                  ///< between the last snapshots
    std::int64_t d_asked = 0, d_asked_before = 0; ///< the longest horizon since each snapshot
    std::int64_t d_horizon = 0;                   ///< of the trials
    std::int64_t d_calm = 0; ///< snapshots in a row at which the coherent filter was the best
    std::int64_t d_recorded_horizon = 0; ///< at which d_far was begun
};

} // namespace gr::underlay::tracking
