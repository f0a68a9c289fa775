// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/doppler_spectrum.h"

#include <Eigen/Cholesky>

#include <array>
#include <cstdint>
#include <vector>

namespace gr::underlay::tracking {

/// The Wiener filter of one user's last snapshots, under the Doppler spectrum that they show.
///
/// With R the covariance of the snapshots X, and r their covariance with the channel at the time
/// that is wanted, the forecast is X R^-1 r, and its error variance is r(0) - r^T R^-1 r. The
/// snapshots may lie at any slots, and the time may lie after or between them. All subcarriers
/// share the weights. The spectrum is centred on the snapshots' mean rotation, which takes up any
/// frequency offset.
class WienerFilter {
public:
    /// What is expected of a snapshot, without its white part.
    struct Prediction {
        Eigen::ArrayXcd value;
        double variance = 0;
    };

    /// The white part is fitted to within about this factor.
    static constexpr double white_tolerance = 1.3;

    /// `doppler` is a first guess, in cycles a slot.
    WienerFilter(Eigen::Index subcarriers, std::optional<double> doppler);

    /// Takes in a snapshot that is later than the others, not all zero, and has this mean
    /// `error_variance`. `spacing` is the usual number of slots between snapshots.
    void add(std::int64_t slot, const Eigen::ArrayXcd& snapshot, double error_variance,
             int spacing);

    /// Notes that the next snapshots are joined to these with an error of phase, of this variance.
    void loosen(double variance);

    /// Learns faster for a while, because the spectrum has been found wrong.
    void relearn();

    /// For `horizon` slots after the newest snapshot. There must be one.
    Prediction predict(double horizon) const;

    /// Whether the spectrum is still the caller's guess, whose errors say nothing of later ones.
    bool is_guessing() const { return d_has_guess && d_snapshots_seen < 2; }
    bool is_empty() const { return d_taps.empty(); }
    std::int64_t newest() const { return d_taps.back().slot; }
    Eigen::ArrayXcd latest() const { return d_snapshots.col(d_taps.back().column); }
    /// The snapshots' mean power, the power of their white part, and their declared error variance.
    double level() const { return d_level; }
    double white() const { return d_level * d_spectrum.white(); }
    double declared() const { return d_declared; }
    /// The noise that the declared errors imply, as far as `white` bears it out.
    double noise() const;

private:
    struct Tap {
        std::int64_t slot;
        Eigen::Index column;
        double error_variance;
        double phase_variance = 0; ///< against the newest
    };
    struct Weights {
        double horizon, error;
        std::array<std::complex<double>, filter_length> values; ///< oldest first
    };
    using Products = Eigen::Matrix<std::complex<double>, filter_length, filter_length>;

    void store(std::int64_t slot, const Eigen::ArrayXcd& snapshot, double error_variance);
    void follow_level();
    void follow_rotation(int spacing);
    void fit_spectrum(int spacing);
    const Weights& weights_for(double horizon) const;
    TapMatrix covariance() const;
    TapVector noise_shares() const;
    std::complex<double> product(Eigen::Index later, Eigen::Index earlier) const;

    std::optional<double> d_doppler;
    bool d_has_guess = d_doppler.has_value();
    Eigen::Matrix<std::complex<double>, Eigen::Dynamic, filter_length> d_snapshots;
    Products d_products;     ///< the mean of each column times the conjugate of each other
    std::vector<Tap> d_taps; ///< oldest first
    Ages d_ages;
    DopplerSpectrum d_spectrum;
    Eigen::LLT<TapMatrix> d_covariance;
    TapVector d_noise_shares;               ///< in d_covariance
    bool d_was_loose = false;               ///< whether that holds an error of phase
    mutable std::vector<Weights> d_weights; ///< those that have been worked out from it
    double d_level = 0, d_declared = 0;
    double d_rotation = 0; ///< radians a slot
    double d_rotation_error = 0, d_rotation_deviation = 0;
    double d_snapshots_seen = 0, d_fits = 0, d_rotation_fits = 0, d_since_fit = 0;
};

} // namespace gr::underlay::tracking
