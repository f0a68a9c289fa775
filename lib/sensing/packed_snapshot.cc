// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/packed_snapshot.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::underlay::phy {

void PackedSnapshot::pack(const std::vector<std::complex<float>>& values) {
    constexpr float full_scale = 32000; // with room for rounding
    const auto* parts = reinterpret_cast<const float*>(values.data());
    d_parts.resize(2 * values.size());
    float largest = 0;
    for (std::size_t i = 0; i < d_parts.size(); ++i) {
        largest = std::max(largest, std::abs(parts[i]));
    }
    d_step = std::max(largest / full_scale, std::numeric_limits<float>::min());
    for (std::size_t i = 0; i < d_parts.size(); ++i) {
        d_parts[i] = static_cast<std::int16_t>(std::lrint(parts[i] / d_step));
    }
}

void PackedSnapshot::unpack(std::vector<std::complex<float>>& values) const {
    values.resize(d_parts.size() / 2);
    std::transform(d_parts.begin(), d_parts.end(), reinterpret_cast<float*>(values.data()),
                   [step = d_step](std::int16_t part) { return step * static_cast<float>(part); });
}

} // namespace gr::underlay::phy
