// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stats/quadratic_form.h"

#include <Eigen/Core>

#include <complex>
#include <vector>

namespace gr::underlay::stats {

/// One user's channel with correlated errors: h = estimate + diag(a) F z for standard z.
struct UserChannel {
    int subcarriers;
    int rank;
    const std::complex<double>* estimate; ///< (N,)
    const double* error_variance;         ///< (N,)
    const std::complex<double>* factor;   ///< F, (N, rank), row-major
    bool scaled;                          ///< whether a is the error's deviation; else it is 1
};

/// One user's interference h^H diag(power) h, split into the independent modes of its error.
class ErrorModes {
public:
    /// Solves an eigenproblem of the size of the rank or of the subcarriers in use, whichever is
    /// less, and adds the modes to `form`.
    void decompose(const UserChannel& channel, const double* power, QuadraticForm& form);

    const Eigen::VectorXd& scale() const { return d_scale; }

    /// The mean gain on each subcarrier under a mixture of tilts s, given the averages of
    /// t_j = s / (1 - s scale_j) and of t_i t_j. `planes` is F as planar() lays it out.
    void tilted_gain(const UserChannel& channel, const double* planes, const Eigen::VectorXd& tilt,
                     const Eigen::MatrixXd& tilt_products, double* gain) const;

private:
    Eigen::VectorXd d_scale;
    Eigen::VectorXcd d_coupling;   ///< QuadraticForm's b
    Eigen::MatrixXcd d_directions; ///< (rank, modes): z along each mode
};

/// A row-major (rows, columns) matrix, indexed [column][real or imaginary][row].
std::vector<double> planar(const std::complex<double>* matrix, int rows, int columns);

} // namespace gr::underlay::stats
