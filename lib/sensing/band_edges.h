// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/pilots.h"

#include <complex>
#include <vector>

namespace gr::underlay::phy {

/*!
 * \brief Tells whether the outer subcarriers of received pilots are empty behind a step.
 *
 * Pilots with fewer subcarriers can share a stretch of the sequence, and then match. A fade or a
 * receiver's filter weakens the outer subcarriers too, but gradually, so that each follows from
 * those further in. Burg's method fits a linear predictor to the inner subcarriers. At each edge
 * the likelihood of its predictions is compared with that of noise alone, for any number of
 * subcarriers.
 *
 * A comparison keeps nothing for the next, so blocks can share one.
 */
class BandEdges {
public:
    explicit BandEdges(const Pilots& pilots);

    /// The log-likelihood ratio for empty edges. For sound pilots it exceeds x with a chance of
    /// about exp(-x).
    /// \param spectrum N values with the energy 1 in all, and the pilots' phases off.
    /// \param noise the power of the noise in each.
    double emptiness(const gr_complex* spectrum, double noise);

private:
    using Values = std::vector<std::complex<double>>;

    int dark_count(int first, double floor) const;
    double fit_predictor(int lower_dark, int upper_dark);
    double edge_ratio(int first, double floor, double error, int freedom) const;

    /// Empty if the pilots' own magnitudes are too uneven for a judgement.
    std::vector<float> d_magnitudes;
    int d_order;
    /// The subcarriers that count on each side.
    int d_side;
    /// Each side from its edge inwards. The upper is conjugated, so that one predictor fits both.
    Values d_values;
    Values d_outward_errors, d_inward_errors;
    /// The error of value n is the sum of d_filter[i] times value n + i.
    Values d_filter;
};

} // namespace gr::underlay::phy
