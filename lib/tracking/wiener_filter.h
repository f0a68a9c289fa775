// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/doppler_spectrum.h"
#include "tracking/phase_ramp.h"
#include "tracking/snapshot_history.h"

#include <vector>

namespace gr::underlay::tracking {

/// The Wiener filter of one user's last snapshots, under the Doppler spectrum that they show.
///
/// With R the covariance of the snapshots X, and r their covariance with the channel at the time
/// that is wanted, the forecast is X R^-1 r, and its error variance is r(0) - r^T R^-1 r. The
/// snapshots may lie at any slots, and the time may lie after or between them. All subcarriers
/// share the weights. The spectrum is centred on the snapshots' mean rotation, which takes up any
/// frequency offset.
///
/// Each snapshot is the channel times a PhaseRamp. The filter keeps those, and every call must be
/// given the same history. Powers are shares of its level, and values are in its unit.
class WienerFilter {
public:
    /// The white part is fitted to within about this factor.
    static constexpr double white_tolerance = 1.3;

    /// `doppler` is a first guess, in cycles a slot.
    explicit WienerFilter(std::optional<double> doppler);

    /// Takes in the snapshot that has just joined `history`, whose ramp is `step` times that of the
    /// one before. `spacing` is the usual number of slots between snapshots. `scratch` may be
    /// empty.
    void add(SnapshotHistory& history, const PhaseRamp& step, int spacing,
             std::vector<Rows>& scratch);

    /// Notes that the next snapshots are joined to these with an error of phase, of this variance.
    void loosen(double variance);

    /// Learns faster for a while, because the spectrum has been found wrong.
    void relearn();

    /// Writes what is expected `horizon` slots after the newest snapshot, without the white part,
    /// under that snapshot's ramp and times `phase`. Returns the variance of its error.
    double predict(const SnapshotHistory& history, double horizon, std::complex<double> phase,
                   Rows& value) const;

    /// Whether the spectrum is still the caller's guess, whose errors say nothing of later ones.
    bool is_guessing() const { return d_is_guessing; }
    /// The power of the snapshots' white part.
    double white() const { return d_spectrum.white(); }
    /// The noise that the declared errors imply, as far as `white` bears it out.
    double noise() const { return std::min(white_tolerance * white(), d_declared_noise); }

private:
    using Turns = std::array<std::complex<double>, filter_length>;
    /// The mean of each tap times the conjugate of each that is no later, without their ramps.
    using Products = std::array<Turns, filter_length>;
    struct Weights {
        double horizon = 0, error = 0;
        bool is_solved = false; ///< for the present d_inverse
        Turns values;
        // These stay while only the snapshots' noise changes.
        TapVector wanted{};
        Turns turns;
    };

    static Turns turns_of(const Ages& ages, double rotation, std::complex<double> turn = 1);
    void find_products(SnapshotHistory& history, std::vector<Rows>& scratch,
                       Products& products) const;
    void follow_rotation(const Ages& ages, const Products& products, const TapMatrix& model,
                         int spacing);
    void fit_spectrum(const SnapshotHistory& history, const Products& products, TapMatrix& model,
                      int spacing);
    const Weights& weights_for(const Ages& ages, double horizon) const;
    /// Adds the errors of phase and the white part to the spectrum's covariance.
    void add_errors(const SnapshotHistory& history, const TapVector& noise, TapMatrix& model) const;
    TapVector noise_shares(const SnapshotHistory& history) const;

    std::optional<double> d_doppler;
    bool d_is_guessing = d_doppler.has_value();
    bool d_was_loose = false; ///< whether d_inverse holds an error of phase
    double d_declared_noise = 0;
    double d_rotation = 0; ///< radians a slot
    double d_rotation_error = 0, d_rotation_deviation = 0;
    double d_fits = 0, d_rotation_fits = 0, d_since_fit = 0;
    mutable std::vector<Weights> d_weights; ///< for the horizons that have been asked for
    PhaseRamp d_ramp;                       ///< of the newest snapshot
    // By the history's columns.
    Turns d_factors{}; ///< the snapshot's unit, over the phase of its ramp
    TapVector d_slopes{};
    TapVector d_phase_variances{}; ///< against the newest
    TapVector d_noise_shares{};    ///< by tap, as in d_inverse
    DopplerSpectrum d_spectrum;
    TapMatrix d_model{};   ///< the spectrum's covariance at the snapshots' ages
    TapMatrix d_inverse{}; ///< of that with their errors
};

} // namespace gr::underlay::tracking
