// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/rows.h"

#include <complex>

namespace gr::underlay::tracking {

/// The unit phasors phase * exp(j slope n): a carrier phase and a timing. The position n counts
/// from the unused DC bin in the middle of the band.
struct PhaseRamp {
    std::complex<double> phase = 1;
    double slope = 0;

    /// The mean of the phasors on so many subcarriers.
    std::complex<double> mean(std::size_t subcarriers) const;
};

struct RampFit {
    PhaseRamp ramp;
    double product; ///< the mean of the products, once the ramp is taken out of them
};

/// The ramp that best matches `products`, in the least-squares sense. For the products of one
/// snapshot with the conjugate of another, it is that by which the two differ.
RampFit fit_ramp(const Rows& products);

/// `value` over its magnitude, or 1 for 0.
std::complex<double> unit_phasor(std::complex<double> value);

} // namespace gr::underlay::tracking
