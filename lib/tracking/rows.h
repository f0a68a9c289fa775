// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace gr::underlay::tracking {

/// Rows of one float for each subcarrier, padded with zeros to whole vectors. Complex values take
/// two rows: their real parts, and their imaginary parts.
///
/// Gains may have any size, so a row holds values near 1, and its owner keeps their unit.
class Rows {
public:
    static constexpr std::size_t padding = 16; // the floats in the widest vector

    Rows() = default;
    /// One more block lets a kernel read a vector that starts at any subcarrier.
    Rows(std::size_t rows, std::size_t size)
        : d_size(size), d_stride((size + padding - 1) / padding * padding),
          d_blocks(rows * d_stride / padding + 1) {}

    /// The number of subcarriers.
    std::size_t size() const { return d_size; }

    float* operator[](std::size_t row) {
        return reinterpret_cast<float*>(d_blocks.data()) + row * d_stride;
    }
    const float* operator[](std::size_t row) const {
        return reinterpret_cast<const float*>(d_blocks.data()) + row * d_stride;
    }

private:
    struct alignas(padding * sizeof(float)) Block {
        float values[padding];
    };

    std::size_t d_size = 0, d_stride = 0;
    std::vector<Block> d_blocks;
};

/// The factor that brings a row from the unit `from` to the unit `to`. It is limited so that sums
/// of squares fit a float. Every measure of an error has saturated long before.
inline float unit_ratio(double from, double to) {
    constexpr double most = 1e9;
    return static_cast<float>(std::clamp(from / to, 1 / most, most));
}

} // namespace gr::underlay::tracking
