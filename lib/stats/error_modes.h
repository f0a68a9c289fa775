// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stats/modal_factor.h"
#include "stats/planar_matrix.h"
#include "stats/quadratic_form.h"

#include <complex>
#include <vector>

namespace gr::underlay::stats {

/// One user's channel with correlated errors: h = estimate + diag(a) F z for standard z.
struct UserChannel {
    std::size_t subcarriers;
    std::size_t rank;
    const std::complex<double>* estimate; ///< (N,)
    const double* error_variance;         ///< (N,)
    const std::complex<double>* factor;   ///< F, (N, rank), row-major
    bool scaled;                          ///< whether a is the error's deviation; else it is 1
    const ModalFactor* modal;             ///< if not null, it stands for F

    /// Writes `weight` times row n of F to a row of `matrix`.
    void write_row(std::size_t n, double weight, PlanarMatrix& matrix, std::size_t row) const;
    void write_factor(PlanarMatrix& matrix) const;
};

/// Averages of t_j = s / (1 - s scale_j) over a Contour. A tilt s is the exponential tilting that
/// weights each outcome by exp(s I); a mixture of tilts gives means conditional on I.
struct Tilts {
    std::vector<double> mean;     ///< of t_j
    std::vector<double> products; ///< of t_i t_j, at i * modes + j for j <= i
};

/// One user's interference h^H diag(power) h = |c + W z|^2, as a sum of independent terms. The
/// eigenvalues of W^H W are the scales of a QuadraticForm, and W^H c along its eigenvectors gives
/// the b (Mathai and Provost, "Quadratic Forms in Random Variables", 1992).
class ErrorModes {
public:
    /// Scratch space that all users can share.
    struct Workspace {
        PlanarMatrix first;
        PlanarMatrix second;
        PlanarMatrix third;
        PlanarMatrix factor;
        std::vector<std::size_t> used;
        std::vector<double> values;
        std::vector<std::complex<double>> mean;
        std::vector<std::complex<double>> excess;
    };

    /// Solves an eigenproblem of the size of the rank or of the subcarriers in use, whichever is
    /// less, and adds the modes to `form`.
    void decompose(const UserChannel& channel, const double* power, QuadraticForm& form,
                   Workspace& work);

    /// The variance of the user's interference. It needs only traces.
    static double variance(const UserChannel& channel, const double* power, Workspace& work);

    /// Leaves no modes, as for a user without power.
    void clear() { d_scale.clear(); }

    const std::vector<double>& scale() const { return d_scale; }

    /// The mean gain on each subcarrier under a mixture of tilts.
    void tilted_gain(const UserChannel& channel, const PlanarMatrix& factor, const Tilts& tilts,
                     double* gain, Workspace& work) const;

private:
    /// Turns the workspace's mean and excess from the modes to the columns of the factor.
    void to_factor_columns(Workspace& work) const;

    std::vector<double> d_scale;
    std::vector<std::complex<double>> d_coupling; ///< QuadraticForm's b
    PlanarMatrix d_directions;                    ///< (rank, modes): z along each mode
};

} // namespace gr::underlay::stats
