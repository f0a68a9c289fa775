// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fake_uhd/air.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::fake_uhd {

/// A spur at this level or below is left out.
constexpr double absent_db = -200;

inline float amplitude(double decibels) {
    return static_cast<float>(std::pow(10.0, decibels / 20));
}

inline float spur_amplitude(double decibels) {
    return decibels > absent_db ? amplitude(decibels) : 0;
}

/// In sqrt(W).
inline float amplitude_of_dbm(double dbm) {
    constexpr double dbm_of_one_watt = 30;
    return amplitude(dbm - dbm_of_one_watt);
}

/// Clips the real and imaginary parts at +-1, as a converter does, and then scales them.
inline void clip_and_scale(const Sample* in, std::int64_t count, float scale, Sample* out) {
    const auto* parts = reinterpret_cast<const float*>(in);
    std::transform(parts, parts + 2 * count, reinterpret_cast<float*>(out), [scale](float part) {
        const float low = part > -1.0F ? part : -1.0F;
        return scale * (low < 1.0F ? low : 1.0F);
    });
}

} // namespace gr::underlay::fake_uhd
