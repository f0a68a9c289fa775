// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

namespace gr::underlay::tracking {

/// The unit phasors exp(j (phase + slope n)) that best match `products`, in the least-squares
/// sense.
///
/// For the products of one snapshot with the conjugate of another, that is the carrier phase and
/// the timing by which the two differ. The position n skips the unused DC bin in the middle of the
/// band.
Eigen::ArrayXcd phase_ramp(const Eigen::ArrayXcd& products);

/// `value` over its magnitude, or 1 for 0.
std::complex<double> unit_phasor(std::complex<double> value);

} // namespace gr::underlay::tracking
