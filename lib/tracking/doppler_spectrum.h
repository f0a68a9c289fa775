// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/taps.h"

#include <optional>

namespace gr::underlay::tracking {

/// A symmetric Doppler spectrum of any shape, fitted by maximum likelihood.
///
/// It is a line at 0, bands of constant density whose edges rise geometrically, and a white part.
/// Snapshots at any times then have the covariance R = sum_b p_b R_b, with a known R_b for each
/// part. For their sample covariance S, the Gaussian likelihood is stationary where each
///
///     ratio_b = trace(R_b R^-1 S R^-1) / trace(R_b R^-1)
///
/// is 1, and `fit` moves there by the multiplicative update p_b *= ratio_b ^ step.
/// Frequencies are in cycles a slot, and powers are shares of the snapshots' mean power.
class DopplerSpectrum {
public:
    /// Ages must be less than this.
    static constexpr int longest_age = 512;

    /// Starts as Jakes' for `doppler`, or, without one, with the same power in each octave.
    DopplerSpectrum(std::optional<double> doppler, double white);

    /// The power of the white part, and that of all the others.
    double white() const { return d_white; }
    double power() const { return d_power; }

    /// The covariance of snapshots of these ages, without the white part.
    TapMatrix covariance(const Ages& ages) const;
    /// Their covariance with the channel `horizon` slots after the newest.
    TapVector covariance(const Ages& ages, double horizon) const;

    /// One update from the `inverse` of R and the `sample` covariance. Each snapshot has `noise`
    /// times the white part. Snapshots that are `spacing` slots apart say nothing of bands that
    /// they would alias.
    void fit(const Ages& ages, const TapMatrix& inverse, const TapMatrix& sample,
             const TapVector& noise, int spacing, double step);

    static constexpr int bands = 48;
    using Bands = std::array<double, bands>;

private:
    void update_steps();

    double d_white;
    double d_line = 0, d_power = 0;
    Bands d_bands{};
    Bands d_steps{}; ///< the fall of the density at each band's upper edge, over pi
};

} // namespace gr::underlay::tracking
