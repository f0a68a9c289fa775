// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/sample_history.h"

#include "modem/sample_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {
namespace {

constexpr int exponent_bias = 127;
constexpr int exponent_of_infinity = 255;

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
    const auto for_each_part = [&](auto visit) {
        for (std::int64_t at = std::max(first, d_begin); at < end;) {
            const std::int64_t part = std::min(end - at, size - at % size);
            visit(reinterpret_cast<const float*>(&d_ring[at % size]), static_cast<int>(2 * part),
                  reinterpret_cast<float*>(&samples[at - first]));
            at += part;
        }
    };
    const auto factor_for = [](int exponent) {
        return exponent == 0 ? 0.0F : std::ldexp(1.0F, exponent_bias - exponent);
    };

    int exponent = 0;
    for_each_part([&](const float* held, int length, float* /*values*/) {
        exponent = std::max(exponent, sample_kernels::peak_exponent(held, length));
    });
    if (exponent != exponent_of_infinity) {
        for_each_part([&](const float* held, int length, float* values) {
            sample_kernels::scale(held, length, factor_for(exponent), values);
        });
        return factor_for(exponent);
    }
    for_each_part([](const float* held, int length, float* values) {
        std::replace_copy_if(
            held, held + length, values, [](float value) { return !std::isfinite(value); }, 0.0F);
    });
    auto* values = reinterpret_cast<float*>(samples.data());
    const float factor = factor_for(sample_kernels::peak_exponent(values, 2 * count));
    sample_kernels::scale(values, 2 * count, factor, values);
    return factor;
}

} // namespace gr::underlay::phy
