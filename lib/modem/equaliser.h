// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/grant.h"
#include "modem/payload_model.h"
#include "modem/rotation_estimator.h"
#include "modem/smoother.h"
#include "modem/symbol_kernels.h"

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
    /// The payload: all the subcarriers of one symbol, then those of the next.
    using Grid = std::vector<gr_complex>;

    /// What was measured on one subcarrier, in the grid's units.
    struct Measurement {
        float noise;
        /// How many independent values the noise is a mean of.
        float count;
        float snr;
    };

    /// One user's part of a slot.
    struct Share {
        int user = 0;
        std::vector<Holding> holdings;
        const PayloadModel* model = nullptr;

        /// The channel as received: all the references of one holding, then those of the next.
        std::vector<gr_complex> references;
        /// Of the holdings: 1 / noise.
        std::vector<float> weights;
        /// Radians per symbol.
        float rotation = 0;

        /// The references' mean on each holding, turned back to the payload's first symbol.
        Observations observations;
    };

    explicit Equaliser(const Frame& frame);

    /// Sets the share's references, weights and rotation. \p noise is what earlier slots gave,
    /// above 0 on every subcarrier.
    void read_references(const Grid& grid, const std::vector<float>& noise, Share& share);
    /// Follows read_references(). Sets the share's observations, and llrs(), symbols() and
    /// measurements(). No noise is taken as less than \p floor.
    void equalise(const Grid& grid, const ChannelShape& shape, float floor, Share& share);

    /// Subcarrier by subcarrier, then symbol by symbol.
    const std::vector<float>& llrs() const { return d_llrs; }
    /// The first \p most of them: symbol by symbol, then subcarrier by subcarrier.
    std::vector<gr_complex> symbols(int most) const;
    /// One for each holding.
    const std::vector<Measurement>& measurements() const { return d_measurements; }

private:
    /// What is known of one holding.
    struct Fit {
        std::array<gr_complex, PayloadModel::most_orders> terms;
        double residual; // of the references
        double freedom;  // that the residual has
        double noise;
        double spread;     // the variance of the transmitter's own factor on the constant term
        float uncertainty; // the channel estimate's error over the noise
        float gain;        // the mean over the data symbols
        float error;       // the mean squared distance from the decisions
        symbol_kernels::Symbols symbols;
    };

    void remove_shared_phase(Share& share, float* phases);
    void fit_polynomials(Share& share, float floor);
    void smooth_terms(const Share& share, const ChannelShape& shape);
    void correct_phase_by_decisions(const Share& share);
    void soften(const Share& share, float floor);

    int d_subcarriers;
    std::vector<gr_complex> d_sent; // the references, as a grid
    std::vector<RotationEstimator> d_rotations;
    Smoother d_smoother;

    // The share in hand.
    std::vector<gr_complex> d_shared; // for each reference
    std::vector<float> d_phase_errors;
    std::vector<Fit> d_fits;
    Observations d_terms;
    Scratch<float> d_phases, d_turn, d_planes;
    std::vector<Measurement> d_measurements;
    std::vector<float> d_llrs;
};

} // namespace gr::underlay::phy
