// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/sample_history.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace gr::underlay::phy {
namespace {

constexpr int exponent_bias = 127;
constexpr int exponent_of_infinity = 255;

/// The largest of the biased exponents, which is also right for NaN.
int peak_exponent(const float* values, int count) {
    std::int16_t peak = 0;
    for (int i = 0; i < count; ++i) {
        std::uint32_t pattern = 0;
        std::memcpy(&pattern, values + i, sizeof pattern);
        peak = std::max(peak, static_cast<std::int16_t>((pattern >> 23U) & 0xffU));
    }
    return peak;
}

} // namespace

void SampleHistory::append(const gr_complex* samples, std::int64_t count) {
    const auto size = static_cast<std::int64_t>(d_ring.size());
    while (count > 0) {
        const std::int64_t part = std::min(count, size - d_end % size);
        std::copy_n(samples, part, d_ring.begin() + d_end % size);
        samples += part;
        count -= part;
        d_end += part;
    }
    d_begin = std::max(d_begin, d_end - size);
}

double SampleHistory::read(std::int64_t first, int count, std::vector<gr_complex>& samples) const {
    const auto size = static_cast<std::int64_t>(d_ring.size());
    const std::int64_t end = std::min(first + count, d_end);
    samples.resize(count);
    if (first < d_begin || end < first + count) {
        std::fill(samples.begin(), samples.end(), gr_complex());
    }
    for (std::int64_t at = std::max(first, d_begin); at < end;) {
        const std::int64_t part = std::min(end - at, size - at % size);
        std::copy_n(d_ring.begin() + at % size, part, samples.begin() + (at - first));
        at += part;
    }

    auto* values = reinterpret_cast<float*>(samples.data());
    int exponent = peak_exponent(values, 2 * count);
    if (exponent == exponent_of_infinity) {
        std::replace_if(
            values, values + 2 * count, [](float value) { return !std::isfinite(value); }, 0.0F);
        exponent = peak_exponent(values, 2 * count);
    }
    const float factor = exponent == 0 ? 0.0F : std::ldexp(1.0F, exponent_bias - exponent);
    for (int i = 0; i < 2 * count; ++i) {
        values[i] *= factor;
    }
    return factor;
}

} // namespace gr::underlay::phy
