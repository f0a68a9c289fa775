// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stats/modal_factor.h"

#include <optional>

namespace gr::underlay::stats {

/// The interference where the errors are small beside the estimates. That needs no eigenproblem.
///
/// User k causes |c + W z|^2 = |c|^2 + 2 Re(b^H z) + z^H A z, with b = W^H c and A = W^H W. The
/// middle term is normal, with the variance s^2 = 2 sum |b|^2 over all users. Of the last, only its
/// mean t = trace(A) is worked out, which also bounds its eigenvalues. With r^2 = sum t^2 / s^2 and
/// the normal quantile z, the Cornish-Fisher expansion then puts the quantile below
///
///     mean + s (z + max(z^2 - 1, 0) sum t |b|^2 / s^3 + r^2 (1 + |z|^3 / 2)).
///
/// The last term exceeds all those of higher order while r (1 + |z|) is small.
class NearlyNormal {
public:
    /// Starts again from I = 0.
    void clear(std::size_t users);

    /// Adds a user, whose factor must be complete.
    void add(std::size_t user, const ModalFactor& factor, const std::complex<double>* estimate,
             const double* variance, const double* power);

    /// The bound on the quantile, if it is at most 0.2% too high. It is usually a tenth of that.
    std::optional<double> quantile(double z) const;

    /// A bound on the standard deviation, if it is at most 0.5% too high.
    std::optional<double> deviation() const;

    /// The mean gain on each subcarrier of a user who has been added, given that the normal term is
    /// at its quantile.
    void conditional_gain(std::size_t user, const ModalFactor& factor,
                          const std::complex<double>* estimate, const double* variance, double z,
                          double* gain) const;

private:
    double d_mean = 0;
    double d_variance = 0;                        ///< s^2
    double d_squares = 0;                         ///< sum t^2
    double d_skew = 0;                            ///< sum t |b|^2
    std::vector<std::vector<double>> d_couplings; ///< of each user: diag(power)^(1/2) b, in pairs
    std::vector<kernels::WeightedRow> d_rows;
};

} // namespace gr::underlay::stats
