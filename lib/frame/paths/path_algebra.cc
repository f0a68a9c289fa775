// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/paths/path_algebra.h"

#include <Eigen/Eigenvalues>
#include <unsupported/Eigen/FFT>

#include <algorithm>

namespace gr::underlay::paths {
namespace {

template <typename Matrix>
std::vector<double> solve_falling(const Matrix& matrix, Eigen::Map<Eigen::MatrixXcd>& vectors) {
    const Eigen::SelfAdjointEigenSolver<Matrix> solver(matrix);
    vectors = solver.eigenvectors().rowwise().reverse();
    const double* values = solver.eigenvalues().data();
    return {std::make_reverse_iterator(values + matrix.rows()), std::make_reverse_iterator(values)};
}

} // namespace

std::vector<std::complex<double>> overlaps(const std::vector<int>& bins,
                                           const std::vector<double>& weights, int period) {
    std::vector<std::complex<double>> spectrum(period), result(period);
    for (std::size_t n = 0; n < bins.size(); ++n) {
        spectrum[(bins[n] % period + period) % period] = weights[n];
    }
    Eigen::FFT<double> fft;
    fft.SetFlag(Eigen::FFT<double>::Unscaled);
    fft.inv(result.data(), spectrum.data(), period);
    if (std::equal(spectrum.begin() + 1, spectrum.end(), spectrum.rbegin())) {
        for (std::complex<double>& value : result) {
            value.imag(0); // exactly, so that diagonalise() meets real matrices
        }
    }
    return result;
}

std::vector<double> diagonalise(std::complex<double>* matrix, int size) {
    Eigen::Map<Eigen::MatrixXcd> values(matrix, size, size);
    // A band that is symmetric about the carrier gives a real matrix, in a third of the time.
    return (values.imag().array() == 0).all()
               ? solve_falling<Eigen::MatrixXd>(values.real(), values)
               : solve_falling<Eigen::MatrixXcd>(values, values);
}

} // namespace gr::underlay::paths
