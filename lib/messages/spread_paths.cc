// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages/spread_paths.h"

#include "frame/paths/path_algebra.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::message {

// With F = A sqrt(powers) and F^H F = V diag(values) V^H, the modes are F V / sqrt(values).
std::vector<std::complex<double>> own_modes(const paths::Paths& paths, int modes,
                                            const std::vector<std::complex<double>>& overlaps) {
    constexpr double least_value = 1e-15; // of the largest; a smaller one is rounding error
    const auto size = static_cast<int>(paths.delays.size());
    const auto period = static_cast<int>(overlaps.size());
    const double strongest = *std::max_element(paths.powers.begin(), paths.powers.end());
    std::vector<double> roots(size);
    std::transform(paths.powers.begin(), paths.powers.end(), roots.begin(),
                   [=](double power) { return std::sqrt(power / strongest); });
    std::vector<std::complex<double>> matrix(size * size);
    for (int column = 0; column < size; ++column) {
        for (int row = column; row < size; ++row) {
            const int later = paths.delays[row] - paths.delays[column];
            matrix[column * size + row] =
                roots[row] * roots[column] * overlaps[later < 0 ? later + period : later];
        }
    }
    const std::vector<double> values = paths::diagonalise(matrix.data(), size);
    matrix.resize(size * modes);
    for (int mode = 0; mode < modes; ++mode) {
        const double scale =
            std::sqrt(overlaps[0].real() / std::max(values[mode], least_value * values[0]));
        for (int path = 0; path < size; ++path) {
            matrix[mode * size + path] *= scale * roots[path];
        }
    }
    return matrix;
}

SpreadPaths::SpreadPaths(const Band& band, const paths::Paths& paths, int modes)
    : d_paths(paths.delays.size()), d_modes(modes),
      d_responses(band.bins, paths.delays, band.period),
      d_basis(std::make_shared<const std::vector<std::complex<float>>>(
          d_responses.mix(band.bins, paths.mixing.data(), modes))) {}

Estimate SpreadPaths::estimate(const Band& band, const std::complex<float>* amplitudes,
                               const double* error_power, paths::BandVector& work) const {
    const std::vector<std::complex<double>> precise(amplitudes, amplitudes + d_paths);
    d_responses.sum(precise.data(), work);
    Estimate result;
    result.values.resize(band.bins.size());
    std::transform(band.bins.begin(), band.bins.end(), result.values.begin(),
                   [&](int bin) { return std::complex<float>(work.get(bin)); });
    paths::mode_variances(*d_basis, error_power, d_modes, result.error_variance);
    return result;
}

} // namespace gr::underlay::message
