// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/sample_history.h"

#include "modem/sample_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {
namespace {

constexpr int exponent_bias = 127;
constexpr int exponent_of_infinity = 255;

float factor_for(int exponent) {
    return exponent == 0 ? 0.0F : std::ldexp(1.0F, exponent_bias - exponent);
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
    int exponent = sample_kernels::peak_exponent(values, 2 * count);
    if (exponent == exponent_of_infinity) {
        std::replace_if(
            values, values + 2 * count, [](float value) { return !std::isfinite(value); }, 0.0F);
        exponent = sample_kernels::peak_exponent(values, 2 * count);
    }
    sample_kernels::scale(values, 2 * count, factor_for(exponent), values);
    return factor_for(exponent);
}

SampleHistory::View SampleHistory::view(std::int64_t first, int count,
                                        std::vector<gr_complex>& room) const {
    const auto size = static_cast<std::int64_t>(d_ring.size());
    if (first >= d_begin && first + count <= d_end && first % size + count <= size) {
        const gr_complex* held = &d_ring[first % size];
        const int exponent =
            sample_kernels::peak_exponent(reinterpret_cast<const float*>(held), 2 * count);
        if (exponent != exponent_of_infinity) {
            return {held, factor_for(exponent), factor_for(exponent)};
        }
    }
    const double factor = read(first, count, room);
    return {room.data(), 1, factor};
}

} // namespace gr::underlay::phy
