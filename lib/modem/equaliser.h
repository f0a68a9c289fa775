// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/grant.h"
#include "modem/segmentation.h"
#include "modem/waveform.h"

#include <Eigen/Core>

namespace gr::underlay::phy {

/*!
 * Turns one user's payload into soft bits, from that slot's references alone.
 *
 * A one-tap, pilot-aided equaliser. The channel on subcarrier n at symbol t is modelled as
 * exp(i phase(t)) times a polynomial in t of degree 2 at most; all subcarriers share the phase.
 *
 * 1. The frequency offset is the peak of the references' periodogram, which is its maximum
 *    likelihood estimate (Rife and Boorstyn, 1974).
 * 2. The remaining common phase error is measured at each reference, and interpolated linearly.
 * 3. Each subcarrier's polynomial is fitted by least squares. The residual measures the noise.
 * 4. Data symbols are divided by the channel, and hard decisions correct the common phase error of
 *    each symbol.
 *
 * The phases of steps 2 and 4, and the terms of degree 1 and 2, are scaled by an empirical Wiener
 * gain, so that they add no noise when the channel is steady.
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

    explicit Equaliser(const Frame& frame);

    /// Radians per symbol. \p noise is what earlier slots gave, above 0 on every subcarrier.
    float rotation(const Grid& grid, const std::vector<Holding>& holdings,
                   const Eigen::ArrayXf& noise);
    /// Fills soft_bits(), symbols() and measurements(). No noise is taken as less than \p floor.
    void equalise(const Grid& grid, const std::vector<Holding>& holdings,
                  const Eigen::ArrayXf& noise, float floor, float rotation);

    /// Subcarrier by subcarrier, then symbol by symbol.
    const Bytes& soft_bits() const { return d_soft; }
    /// A column for each holding.
    const Eigen::ArrayXXcf& symbols() const { return d_symbols; }
    /// One for each holding.
    const std::vector<Measurement>& measurements() const { return d_measurements; }

private:
    void read_references(const Grid& grid, const std::vector<Holding>& holdings,
                         const Eigen::ArrayXf& noise);
    Eigen::ArrayXf remove_shared_phase(float rotation);
    Eigen::ArrayXXcf fit_channels(float floor);
    void correct_phase_by_decisions(const std::vector<Holding>& holdings);

    PayloadLayout d_layout;
    Eigen::ArrayXXcf d_sent;       // the references: subcarriers by symbols
    Eigen::ArrayXXf d_basis;       // orthonormal polynomials at the references, one a column
    Eigen::ArrayXXf d_data_basis;  // the same at the data symbols
    Eigen::ArrayXXcf d_references; // the channel as received: a column for each holding
    Eigen::ArrayXf d_weights;      // of the holdings: 1 / noise
    Eigen::ArrayXXcf d_symbols;
    Eigen::ArrayXXf d_gains; // squared magnitude of the channel under each symbol
    Eigen::ArrayXf d_errors; // of the holdings: mean squared distance from the decisions
    std::vector<Measurement> d_measurements;
    Bytes d_soft;
};

} // namespace gr::underlay::phy
