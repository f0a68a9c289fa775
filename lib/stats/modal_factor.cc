// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/modal_factor.h"

#include <cmath>

namespace gr::underlay::stats {

void ModalFactor::assign(const ModalError& error, const double* variance, std::size_t subcarriers) {
    d_error = error;
    d_variance = variance;
    d_basis = {reinterpret_cast<const float*>(error.basis), subcarriers, 2 * error.rank};
    d_paired_power.assign(d_basis.padded_width(), 0.0);
    d_root_power.resize(error.rank);
    for (std::size_t j = 0; j < error.rank; ++j) {
        d_paired_power[2 * j] = d_paired_power[2 * j + 1] = error.power[j];
        d_root_power[j] = std::sqrt(error.power[j]);
    }
    d_amplitude.resize(subcarriers);
    d_is_complete =
        kernels::row_amplitudes(d_basis, d_paired_power.data(), variance, d_amplitude.data());
}

void ModalFactor::write_row(std::size_t n, double weight, PlanarMatrix& matrix,
                            std::size_t row) const {
    const std::complex<float>* entries = d_error.basis + n * d_error.rank;
    const double scale = weight * d_amplitude[n];
    const std::size_t stride = matrix.stride();
    double* out = matrix.column(0) + row;
    for (std::size_t j = 0; j < d_error.rank; ++j, out += 2 * stride) {
        const double factor = scale * d_root_power[j];
        out[0] = factor * entries[j].real();
        out[stride] = factor * entries[j].imag();
    }
    if (d_amplitude[n] == 0) {
        matrix.set(row, 0, weight * std::sqrt(d_variance[n]));
    }
}

} // namespace gr::underlay::stats
