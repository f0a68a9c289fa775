// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/amplitude_predictor.h"
#include "tracking/complex_predictor.h"
#include "tracking/error_record.h"

#include <array>
#include <vector>

namespace gr::underlay::tracking {

/// Forecasts one user's channel in three ways, and gives that which has made the least error.
///
/// The errors are recorded at two horizons: from each snapshot to the next ("near"), and at the
/// horizon that the caller asks for ("far"). For that, trial forecasts are kept until their slot.
class UserForecaster {
    static constexpr std::size_t complex_ways = 2, amplitude_way = 2, ways = 3;

    /// What the three ways expected of a slot, or what that follows from.
    struct Trial {
        std::int64_t slot = 0;
        Rows gains; ///< of each filter's forecast
        std::array<float, complex_ways> variances{};
        double unit = 0; ///< of both
        AmplitudeHistory amplitudes;
        TapVector weights{};
    };

public:
    /// What all users of a forecaster have in common. Only the regression has a memory.
    struct Shared {
        explicit Shared(std::size_t subcarriers) : rows(subcarriers), inputs(subcarriers) {}

        AmplitudeRegression regression;
        FilterRows rows;
        AmplitudeHistory::Inputs inputs;
        std::vector<Trial> spare_trials;
    };

    /// Where one user's coefficients go, and the variance of their circular error.
    struct Output {
        std::complex<double>* estimate;
        double* variance;
    };

    explicit UserForecaster(std::optional<double> doppler);

    /// Ignores a snapshot that holds a NaN, is all zero, or not later than the others.
    void observe(std::int64_t slot, const std::complex<double>* estimate,
                 const double* error_variance, const kernels::Totals& totals, Shared& shared);

    /// As Forecaster::forecast. There must have been a snapshot.
    void forecast(std::int64_t slot, double offset, double span, Shared& shared, Output out);

    /// As Forecaster::interpolate. Returns whether it has written anything.
    bool interpolate(std::int64_t slot, double offset, double span, Shared& shared,
                     Output out) const;

    bool is_seen() const { return d_snapshots > 0; }
    /// How many trial forecasts have been compared with a snapshot.
    std::int64_t trials() const { return d_trials_checked; }

private:
    void add_to_filters(const SnapshotHistory::Entry& entry, FilterRows& rows);
    void start_trial(Shared& shared);
    void check_trials(std::int64_t slot, double unit, Shared& shared);
    /// Moves the first `count` trials to the spare ones.
    void end_trials(std::size_t count, Shared& shared);
    void from_amplitudes(double horizon, Shared& shared, Output out) const;
    void from_coefficients(std::size_t way, std::int64_t slot, double offset, double span,
                           double scale, FilterRows& rows, Output out) const;
    double filter_scale(std::size_t way, const ErrorRecord& record) const;
    std::size_t best_of(const ErrorRecord* records, std::size_t count) const;
    int spacing() const;

    AmplitudeHistory d_amplitudes;
    std::array<ErrorRecord, complex_ways> d_near;
    std::array<ErrorRecord, ways> d_far;
    std::vector<Trial> d_trials;
    double d_declared = 0; ///< the newest snapshot's mean error variance
    Rows d_error_shape;    ///< its error variance, over that
    std::int64_t d_newest = 0, d_snapshots = 0, d_trials_checked = 0;
    std::int64_t d_without_phase = filter_length; ///< snapshots since the last that had a phase
    std::array<int, 4> d_gaps{};                  ///< between the last snapshots
    std::int64_t d_asked = 0, d_asked_before = 0; ///< the longest horizon since each snapshot
    std::int64_t d_horizon = 0;                   ///< of the trials
    std::int64_t d_calm = 0; ///< snapshots in a row at which the coherent filter was the best
    std::int64_t d_recorded_horizon = 0; ///< at which d_far was begun
    SnapshotHistory d_history;
    std::array<ComplexPredictor, complex_ways> d_complex;
};

} // namespace gr::underlay::tracking
