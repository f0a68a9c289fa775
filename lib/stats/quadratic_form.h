// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stats/planar_matrix.h"

#include <vector>

namespace gr::underlay::stats {

/// Quadrature over the tilts s of a law: a column of nodes s, and one of weights. If
/// m(s) = E[X exp(s I)] / E[exp(s I)] for some X, then E[X | I = x] is the real part of the sum of
/// weight * m(s), for the x that it was made at.
using Contour = PlanarMatrix;

/// The level that a standard normal variable exceeds with this probability.
double normal_quantile(double outage);

/// The law of I = offset + sum over j of scale_j |z_j|^2 + 2 Re(conj(b_j) z_j), for independent
/// standard circular Gaussians z_j, with scale_j > 0 and shift_j = |b_j|^2.
///
/// Tails come from inverting the moment generating function M(s) = E[exp(s I)]:
///
///     P(I > x) = the integral of M(s) exp(-s x) / (2 pi i s) along a contour right of s = 0.
///
/// Imhof (1961) integrates along the imaginary axis, where the integrand oscillates and may decay
/// slowly. Here the contour passes through the saddle point (Helstrom, 1983), so nothing cancels,
/// and is a hyperbola (Weideman and Trefethen, 2007) that opens to the right, where every mode's
/// factor decays. The trapezoid rule then gives about 1e-6 relative with some 30 nodes, even at a
/// rank of 1 or a huge noncentrality. Boost has no such law, and its quadratures do not return
/// their nodes, which the gradient needs.
class QuadraticForm {
public:
    /// Starts again from I = 0.
    void clear();
    void add_offset(double offset) { d_offset += offset; }
    void add_mode(double scale, double shift);

    double mean() const { return d_offset + d_mean; }
    double deviation() const;

    /// P(I > x).
    double tail(double x) const;

    /// The x at which P(I > x) = outage, and a contour there: empty if I is all but constant.
    double quantile(double outage, Contour& contour) const;

private:
    bool is_constant() const;

    double d_offset = 0;
    double d_mean = 0;
    double d_variance = 0;
    std::vector<double> d_scale;
    std::vector<double> d_shift;
};

} // namespace gr::underlay::stats
