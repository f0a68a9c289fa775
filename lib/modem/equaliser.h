// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/grant.h"
#include "modem/rotation_estimator.h"
#include "modem/smoother.h"

#include <Eigen/Core>

namespace gr::underlay::phy {

/*!
 * Turns one user's payload into soft bits, from that slot's references.
 *
 * A one-tap, pilot-aided equaliser. The channel on subcarrier n at symbol t is modelled as
 * exp(i phase(t)) times a polynomial in t of degree 2 at most; all subcarriers share the phase.
 *
 * 1. RotationEstimator gives the frequency offset.
 * 2. The remaining common phase error is measured at each reference, and interpolated linearly.
 * 3. Each subcarrier's polynomial is fitted by least squares, and a Smoother then averages each of
 *    its terms across the subcarriers. The residual measures the noise.
 * 4. Data symbols are divided by the channel, and hard decisions correct the common phase error of
 *    each symbol.
 *
 * The phases of steps 2 and 4 and the terms of step 3 are scaled by empirical Wiener gains, so that
 * they add no noise when the channel is steady, and a user who sent nothing gives no soft bits.
 */
class Equaliser {
public:
    /// The payload: a row for each subcarrier, a column for each symbol.
    using Grid = Eigen::ArrayXXcf;

    /// What was measured on one subcarrier, in the grid's units.
    struct Measurement {
        float noise;
        /// How many independent values the noise is a mean of.
        float count;
        float snr;
    };

    /// One user's part of a slot.
    struct Share {
        int user;
        std::vector<Holding> holdings;
        PayloadLayout layout;
    };

    explicit Equaliser(const Frame& frame);

    /// Radians per symbol. \p noise is what earlier slots gave, above 0 on every subcarrier.
    float rotation(const Grid& grid, const Share& share, const Eigen::ArrayXf& noise);
    /// Fills llrs(), symbols() and measurements(). No noise is taken as less than \p floor.
    void equalise(const Grid& grid, const Share& share, const ChannelShape& shape,
                  const Eigen::ArrayXf& noise, float floor);

    /// Subcarrier by subcarrier, then symbol by symbol.
    const std::vector<float>& llrs() const { return d_llrs; }
    /// A column for each holding.
    const Eigen::ArrayXXcf& symbols() const { return d_symbols; }
    /// The references' mean on each holding, turned back to the payload's first symbol.
    const Observations& observations() const { return d_observations; }
    /// One for each holding.
    const std::vector<Measurement>& measurements() const { return d_measurements; }

private:
    void make_polynomials(const PayloadLayout& layout);
    Eigen::ArrayXf remove_shared_phase(const PayloadLayout& layout, float rotation);
    Eigen::ArrayXXcf fit_channels(const Share& share, const ChannelShape& shape, float floor);
    void correct_phase_by_decisions(const std::vector<Holding>& holdings);
    void soften(const std::vector<Holding>& holdings, float floor);

    Eigen::ArrayXXcf d_sent; // the references: subcarriers by symbols
    std::vector<RotationEstimator> d_rotations;

    // The share in hand.
    Eigen::ArrayXXf d_basis;       // orthonormal polynomials at the references, one a column
    Eigen::ArrayXXf d_data_basis;  // the same at the data symbols
    Eigen::ArrayXXcf d_references; // the channel as received: a column for each holding
    Eigen::ArrayXf d_weights;      // of the holdings: 1 / noise
    Eigen::ArrayXf d_uncertainty;  // of the holdings: the channel estimate's error over the noise
    Eigen::ArrayXXcf d_symbols;
    Eigen::ArrayXXf d_gains; // squared magnitude of the channel under each symbol
    Eigen::ArrayXf d_errors; // of the holdings: mean squared distance from the decisions
    std::vector<Measurement> d_measurements;
    Observations d_observations;
    std::vector<float> d_llrs;
};

} // namespace gr::underlay::phy
