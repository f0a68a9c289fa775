// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

#include <complex>
#include <stdexcept>

/// The scheduler's arithmetic for each user and subcarrier. Its policy is in python/underlay.
namespace gr::underlay::scheduling {

/// Users by subcarriers, as NumPy holds them.
template <typename T>
using MatrixOf = Eigen::Array<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Matrix = MatrixOf<double>;
using ComplexMatrix = MatrixOf<std::complex<double>>;
using MatrixView = Eigen::Ref<const Matrix>;
using ComplexMatrixView = Eigen::Ref<const ComplexMatrix>;
using VectorView = Eigen::Ref<const Eigen::ArrayXd>;

inline void require_fit(bool fits) {
    if (!fits) {
        throw std::invalid_argument("the arguments differ in size");
    }
}

template <typename First, typename... Others>
void require_same_shape(const First& first, const Others&... others) {
    require_fit(((others.rows() == first.rows() && others.cols() == first.cols()) && ...));
}

} // namespace gr::underlay::scheduling
