// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/interleaver.h"

#include <algorithm>
#include <numeric>

namespace gr::underlay::phy {

const std::vector<std::int32_t>& Interleaver::positions(int length) {
    if (d_positions.size() == static_cast<std::size_t>(length)) {
        return d_positions;
    }
    constexpr std::int64_t golden_section_ppm = 381966; // (3 - sqrt(5)) / 2
    std::int64_t step = length * golden_section_ppm / 1000000;
    while (std::gcd(step, length) != 1) {
        ++step;
    }
    d_positions.resize(length);
    // Each position follows from one far enough back for the loop to be vectorised.
    constexpr int lanes = 32;
    for (int i = 0; i < std::min(lanes, length); ++i) {
        d_positions[i] = static_cast<std::int32_t>(i * step % length);
    }
    const auto leap = static_cast<std::int32_t>(lanes * step % length);
    for (int i = lanes; i < length; ++i) {
        const std::int32_t position = d_positions[i - lanes] + leap;
        d_positions[i] = position - (position >= length ? length : 0);
    }
    return d_positions;
}

} // namespace gr::underlay::phy
