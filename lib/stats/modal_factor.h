// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stats/kernels.h"

#include <complex>
#include <vector>

namespace gr::underlay::stats {

/// One user's error covariance: B diag(power) B^H, with its rows and columns rescaled to the error
/// variance. A subcarrier that no mode reaches lies wholly in the first mode.
struct ModalError {
    const std::complex<float>* basis; ///< B, (N, rank), row-major
    std::size_t rank;                 ///< may be 0
    const double* power;              ///< (rank,)
};

/// The factor F = diag(amplitude) B diag(power)^(1/2) of that covariance, which is never stored.
class ModalFactor {
public:
    /// Keeps the pointers. Takes one pass over the basis.
    void assign(const ModalError& error, const double* variance, std::size_t subcarriers);

    /// The columns of F: at least 1.
    std::size_t rank() const { return std::max<std::size_t>(d_error.rank, 1); }

    /// Writes `weight` times row n of F to a row of `matrix`.
    void write_row(std::size_t n, double weight, PlanarMatrix& matrix, std::size_t row) const;

    /// Whether the modes reach every subcarrier that has an error. All below needs that.
    bool is_complete() const { return d_is_complete; }
    const kernels::BasisRows& basis() const { return d_basis; }
    const double* amplitude() const { return d_amplitude.data(); }
    /// Each mode's power twice, as the basis has its real and imaginary part, and then zeros.
    const std::vector<double>& paired_power() const { return d_paired_power; }

private:
    ModalError d_error{};
    const double* d_variance = nullptr;
    kernels::BasisRows d_basis{};
    bool d_is_complete = false;
    std::vector<double> d_amplitude; ///< 0 where no mode reaches
    std::vector<double> d_paired_power, d_root_power;
};

} // namespace gr::underlay::stats
