// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <vector>

namespace gr::underlay::paths {

/// A value on each FFT bin from a band's lowest to its highest, laid out for vector instructions.
/// Bins that are no subcarriers, and the padding to whole blocks, begin as 0.
class BandVector {
public:
    static constexpr int block = 32;

    /// \param bins rising.
    explicit BandVector(const std::vector<int>& bins)
        : d_lowest(bins.front()), d_size(blocks(bins) * block), d_values(2 * blocks(bins)) {}

    static int blocks(const std::vector<int>& bins) {
        return (bins.back() - bins.front()) / block + 1;
    }

    std::complex<double> get(int bin) const {
        return {real()[bin - d_lowest], imag()[bin - d_lowest]};
    }

    double* real() { return reinterpret_cast<double*>(d_values.data()); }
    double* imag() { return real() + d_size; }
    const double* real() const { return reinterpret_cast<const double*>(d_values.data()); }
    const double* imag() const { return real() + d_size; }

private:
    /// Aligned for the widest vector.
    struct alignas(64) Block {
        std::array<double, block> values;
    };

    int d_lowest;
    int d_size;
    std::vector<Block> d_values;
};

/*!
 * \brief The matrix A[n, m] = exp(-2 pi j bins[n] delays[m] / period), and products with it.
 *
 * A is not stored. Each entry is the product of a factor for its block of bins and one for its
 * place in the block, so a product reads a small share of the memory that A would take. The
 * arithmetic is in double precision, because the responses of nearby paths nearly cancel.
 */
class PathResponses {
public:
    PathResponses() = default;
    PathResponses(const std::vector<int>& bins, const std::vector<int>& delays, int period);

    /// matches = A^H values.
    void match(const BandVector& values, std::complex<double>* matches) const;
    /// values = A amplitudes, also on the bins that are no subcarriers.
    void sum(const std::complex<double>* amplitudes, BandVector& values) const;
    /// A mixing on the \p bins, row by row. \p mixing has \p modes columns.
    std::vector<std::complex<float>> mix(const std::vector<int>& bins,
                                         const std::complex<double>* mixing, int modes) const;

private:
    int d_paths = 0;
    int d_blocks = 0;
    /// For each path: the real and the imaginary parts for the places, then a pair for each block.
    std::vector<double> d_factors;
};

/// The diagonal of B diag(powers) B^H, for a \p basis B that is stored row by row.
void mode_variances(const std::vector<std::complex<float>>& basis, const double* powers, int modes,
                    std::vector<double>& variances);

} // namespace gr::underlay::paths
