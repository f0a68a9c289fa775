// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/wiener_filter.h"

namespace gr::underlay::tracking {

/// Rows that all users of a forecaster share, for what is not kept between calls.
struct FilterRows {
    explicit FilterRows(std::size_t subcarriers)
        : snapshot(2, subcarriers), value(snapshot), other(snapshot), amplitude(1, subcarriers) {}

    Rows snapshot; ///< that which is being taken in, with a mean power of 1
    Rows value, other;
    Rows amplitude; ///< of `snapshot`
    std::vector<Rows> turned;
};

/// Forecasts one user's complex coefficients, after taking out what the radios did to their phase.
///
/// Every call must be given the same history. Powers are shares of its level, and values are in its
/// unit.
class ComplexPredictor {
public:
    enum class Phase : std::uint8_t {
        coherent, ///< it runs on from slot to slot, but for rare steps of phase or timing
        random,   ///< each snapshot is turned to continue those before it
    };

    /// A snapshot that is about to join a history.
    struct Arrival {
        double gap;    ///< slots since the newest
        float scale;   ///< from its own unit to the history's
        double change; ///< the mean squared difference of its amplitudes from the newest's
    };

    /// The channel is `gain` times the value, and the variance of its error is the sum of the
    /// others.
    struct Forecast {
        double gain;
        double moving;  ///< alike on all subcarriers
        double lasting; ///< spread over them as the declared error is
    };

    ComplexPredictor(Phase phase, std::optional<double> doppler);

    /// Compares `rows.snapshot` with its forecast, which is left in `rows.value` in any phase.
    /// Returns the variance that was claimed for that, unless it was a guess. The history must not
    /// be empty.
    std::optional<double> compare(const SnapshotHistory& history, const Arrival& arrival,
                                  FilterRows& rows);

    /// As WienerFilter::add, for the snapshot that was compared, or for the first.
    void add(SnapshotHistory& history, int spacing, FilterRows& rows);

    /// The channel `horizon` slots after the newest snapshot, in the phase and timing of that.
    /// The filter's errors are taken to be `scale` times what its spectrum says.
    Forecast forecast(const SnapshotHistory& history, double horizon, double scale,
                      Rows& value) const;

    /// Whether the channel between the last two snapshots follows from the filter: it has been
    /// moving smoothly, by far more than its noise, and both snapshots were as it had foreseen.
    bool can_interpolate() const;

    const WienerFilter& filter() const { return d_filter; }

private:
    std::complex<double> spin_over(double slots) const;
    /// Each finds d_step, and returns the mean squared error of the forecast under it.
    double follow_steps(const Arrival& arrival, double variance, FilterRows& rows);
    double align(const SnapshotHistory& history, const Arrival& arrival, FilterRows& rows);
    void check(double error, double variance, double change, double level);

    Phase d_phase;
    PhaseRamp d_step;  ///< from the newest snapshot's ramp to that of the one compared
    double d_spin = 0; ///< radians a slot by which the ramp turns
    double d_usual_miss = 1, d_slope_remainder = 1, d_surprise = 0;
    double d_mean_miss = 0, d_mean_change = 0; ///< from the forecast, and from the snapshot before
    std::int64_t d_checks = 0, d_foreseen = 0; ///< the latter in a row
    bool d_has_stepped = false;
    WienerFilter d_filter;
};

} // namespace gr::underlay::tracking
