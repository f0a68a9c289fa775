// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/waveform.h"

#include <array>

namespace gr::underlay::phy {

/// How Equaliser models a channel over the symbols of one layout: as polynomials that are
/// orthonormal at the references. Arrays over the data symbols are planes of symbol_kernels.
struct PayloadModel {
    /// A constant, a slope and a curvature. Each further term would follow faster fading, and leave
    /// one reference fewer to measure the noise.
    static constexpr int most_orders = 3;

    PayloadModel(PayloadLayout payload_layout, int subcarriers);

    PayloadLayout layout;
    /// One reference is always left over to measure the noise.
    int orders;
    int width;
    /// The polynomials, one after the other.
    std::vector<float> at_references;
    std::vector<float> at_data;
    std::array<float, most_orders> mean_square_at_data{};
    /// Where each data symbol begins in the grid.
    std::vector<std::int32_t> places;
};

} // namespace gr::underlay::phy
