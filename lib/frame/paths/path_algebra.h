// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <vector>

namespace gr::underlay::paths {

/*!
 * The inner products of the responses of two paths, for each difference d of their delays from 0
 * to \p period - 1: the sum over n of weights[n] exp(2 pi j bins[n] d / period). With this table,
 * no product of two paths takes time that grows with N.
 */
std::vector<std::complex<double>> overlaps(const std::vector<int>& bins,
                                           const std::vector<double>& weights, int period);

/// Replaces a Hermitian \p matrix, stored by columns, by its eigenvectors. Returns the eigenvalues,
/// which fall. Only the lower triangle is read.
std::vector<double> diagonalise(std::complex<double>* matrix, int size);

} // namespace gr::underlay::paths
