// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::underlay::tracking {

/// One slot's estimates of all channels to a primary user, without their phase.
///
/// Matrices are users x subcarriers, row by row. The rows of users who were not heard hold zeros.
struct Snapshot {
    /// A NaN in a row of `estimate` means that its user was not heard. Throws
    /// std::invalid_argument for other values that are not finite, and for a negative variance.
    Snapshot(std::int64_t slot, std::size_t users, std::size_t subcarriers,
             const std::complex<double>* estimate, const double* error_variance);

    /// Becomes another slot's snapshot of the same shape, and keeps its memory. If this throws, the
    /// snapshot holds nothing of use.
    void assign(std::int64_t other_slot, const std::complex<double>* estimate,
                const double* variance);

    std::int64_t slot;
    std::size_t users, subcarriers;
    std::vector<bool> heard;
    std::vector<bool> usable; ///< heard, and not all zero, which is how recorders note a loss
    std::vector<double> amplitude, error_variance; ///< of the estimate
    std::vector<double> gain, deviation;           ///< mean and standard deviation of the true gain
};

} // namespace gr::underlay::tracking
