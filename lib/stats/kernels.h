// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stats/planar_matrix.h"

#include <complex>
#include <cstddef>
#include <utility>

// The inner loops of the statistics, in the best vector instructions that the processor has.
namespace gr::underlay::stats::kernels {

/// For `count` gains: |estimate|^2, and RicePoint's position and unit.
void locate(std::size_t count, const std::complex<double>* estimate, const double* error_variance,
            double* estimated_gain, double* position, double* unit);

/// A line through (knee, at_knee), with one slope on either side, that ends at `last`.
struct BentLine {
    double knee, at_knee, slope_below, slope_above, last;
};

/// Maps `count` values along the line, and a NaN to its end. Returns the least and the greatest.
std::pair<double, double> map_along(std::size_t count, const BentLine& line, double* values);

/// The terms of each of RiceTable's polynomials. Each costs one multiplication in every look-up.
constexpr int order = 6;

/// For `count` places: four polynomials of `order` terms in (place - floor(place) - 1/2).
/// `pieces` is indexed [floor(place)][power][4], and `values` [index][4].
void interpolate(std::size_t count, const double* place, const double* pieces, double* values);

/// The doubles in the widest vector, that of AVX-512.
constexpr std::size_t node_block = 8;

/// Complex numbers, one for each of a block of nodes.
struct NodeBlock {
    double real[node_block];
    double imag[node_block];
};

/// At each node s, multiplies `product` by 1 - s scale, and adds shift / (1 - s scale) to `sum`,
/// for each of `count` modes.
void accumulate_modes(std::size_t count, const double* scale, const double* shift,
                      const NodeBlock& nodes, NodeBlock& product, NodeBlock& sum);

/// For t_j = s / (1 - s scale_j), the real parts of the sums of weight * t_j, and of
/// weight * t_i t_j (at i * modes + j, for j <= i). `contour` has the columns s and weight.
void average_tilts(const PlanarMatrix& contour, const std::vector<double>& scale, double* mean,
                   double* products, PlanarMatrix& scratch);

/// One user's channel: coefficient n is estimate[n] + a_n f_n z, where f_n is row n of a basis.
struct ChannelRows {
    const PlanarMatrix& basis;
    const std::complex<double>* estimate;
    const double* error_variance;
    bool scaled; ///< whether a_n is the error's deviation; else it is 1
};

/// The mean gain on each subcarrier if z has the mean `mean` and E[z z^H] = I + `excess`.
/// `excess` is column-major; only its lower triangle is read.
void conditional_gain(const ChannelRows& channel, const std::complex<double>* mean,
                      const std::complex<double>* excess, double* gain);

/// A row-major complex basis, as `count` rows of `width` real and imaginary parts in turn.
struct BasisRows {
    const float* parts;
    std::size_t count;
    std::size_t width;

    /// The size of an array that has one double for each part of a row.
    std::size_t padded_width() const { return (width + node_block - 1) / node_block * node_block; }
};

/// For each row, sqrt(variance / the sum of weight * part^2), or 0 where that sum is 0. Returns
/// whether all variances are 0 there. `weights` are padded with zeros.
bool row_amplitudes(const BasisRows& basis, const double* weights, const double* variance,
                    double* amplitude);

struct WeightedRow {
    std::size_t index;
    std::complex<double> weight;
};

/// The sum of weight * conj(row) over `count` rows. Its padding is finite.
void combine_rows(const BasisRows& basis, std::size_t count, const WeightedRow* rows, double* sum);

/// A channel whose error on subcarrier n has a part y_n g along a standard normal g, where y_n is
/// `scale` * amplitude[n] times the product of row n with a direction.
struct ShiftedChannel {
    const double* amplitude;
    const std::complex<double>* estimate;
    const double* error_variance;
    double scale;
    double g;
};

/// The mean gains for that value of g. `direction` is padded with zeros.
void shifted_gain(const BasisRows& basis, const double* direction, const ShiftedChannel& channel,
                  double* gain);

} // namespace gr::underlay::stats::kernels
