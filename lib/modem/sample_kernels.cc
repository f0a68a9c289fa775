// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/sample_kernels.h"

#include "frame/vector_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/sample_kernels.cc"
#include <hwy/foreach_target.h> // must come before the other headers of Highway

#include <hwy/highway.h>

#include <algorithm>
#include <cstdint>
#include <cstring>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::phy::sample_kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// The compiler vectorises the plain loops, for each instruction set.

int peak_exponent(const float* values, int count) {
    std::int32_t peak = 0;
    for (int i = 0; i < count; ++i) {
        std::int32_t pattern = 0;
        std::memcpy(&pattern, values + i, sizeof pattern);
        peak = std::max(peak, pattern & INT32_MAX);
    }
    return peak >> 23;
}

void scale(const float* values, int count, float factor, float* products) {
    for (int i = 0; i < count; ++i) {
        products[i] = values[i] * factor;
    }
}

void multiply(const float* values, const float* factors, int count, float* products) {
    for (int i = 0; i < count; ++i) {
        products[i] = values[i] * factors[i];
    }
}

void subtract_turned(const float* HWY_RESTRICT values, int count, float* HWY_RESTRICT sums) {
    for (int i = 0; i < count; i += 2) {
        sums[i] += values[i + 1];
        sums[i + 1] -= values[i];
    }
}

float sum_of_squares(const float* values, int count) {
    const hn::ScalableTag<float> d;
    const int step = static_cast<int>(hn::Lanes(d));
    auto sums = hn::Zero(d);
    int i = 0;
    for (; i + step <= count; i += step) {
        sums = hn::MulAdd(hn::LoadU(d, values + i), hn::LoadU(d, values + i), sums);
    }
    float sum = hn::GetLane(hn::SumOfLanes(d, sums));
    for (; i < count; ++i) {
        sum += values[i] * values[i];
    }
    return sum;
}

} // namespace gr::underlay::phy::sample_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::underlay::phy::sample_kernels {

HWY_EXPORT(peak_exponent);
HWY_EXPORT(scale);
HWY_EXPORT(multiply);
HWY_EXPORT(subtract_turned);
HWY_EXPORT(sum_of_squares);

int peak_exponent(const float* values, int count) {
    return HWY_DYNAMIC_DISPATCH(peak_exponent)(values, count);
}

void scale(const float* values, int count, float factor, float* products) {
    HWY_DYNAMIC_DISPATCH(scale)(values, count, factor, products);
}

void multiply(const float* values, const float* factors, int count, float* products) {
    HWY_DYNAMIC_DISPATCH(multiply)(values, factors, count, products);
}

void subtract_turned(const float* values, int count, float* sums) {
    HWY_DYNAMIC_DISPATCH(subtract_turned)(values, count, sums);
}

float sum_of_squares(const float* values, int count) {
    return HWY_DYNAMIC_DISPATCH(sum_of_squares)(values, count);
}

} // namespace gr::underlay::phy::sample_kernels
#endif
