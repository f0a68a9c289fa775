// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/interleaver.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

namespace gr::underlay::phy {
namespace {

std::int64_t interleaver_step(int length) {
    constexpr std::int64_t golden_section_ppm = 381966; // (3 - sqrt(5)) / 2
    std::int64_t step = length * golden_section_ppm / 1000000;
    while (std::gcd(step, length) != 1) {
        ++step;
    }
    return step;
}

/// By the extended Euclidean algorithm.
std::int64_t modular_inverse(std::int64_t value, std::int64_t modulus) {
    std::int64_t factor = 0, next_factor = 1;
    for (std::int64_t rest = modulus; value != 0;) {
        factor = std::exchange(next_factor, factor - rest / value * next_factor);
        rest = std::exchange(value, rest % value);
    }
    return factor < 0 ? factor + modulus : factor;
}

} // namespace

const std::vector<std::int32_t>& Interleaver::positions(int length) {
    if (d_positions.size() == static_cast<std::size_t>(length)) {
        return d_positions;
    }
    const std::int64_t step = interleaver_step(length);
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

// Output j is bit j / step modulo the length. With the bits twice in a row, only the first of each
// group of outputs needs the modulo.
void Interleaver::interleave(std::uint8_t* bits, int length, std::uint8_t* output) {
    constexpr int group = 8; // as many offsets as stay in registers
    std::copy_n(bits, length, bits + length);
    const std::int64_t stride = modular_inverse(interleaver_step(length), length);
    std::array<std::int64_t, group> offsets{};
    for (int k = 0; k < group; ++k) {
        offsets[k] = k * stride % length;
    }
    const std::int64_t leap = group * stride % length;
    std::int64_t first = 0;
    int left = length;
    for (; left >= group; left -= group, output += group) {
        for (int k = 0; k < group; ++k) {
            output[k] = bits[first + offsets[k]];
        }
        first += first + leap >= length ? leap - length : leap;
    }
    for (int k = 0; k < left; ++k) {
        output[k] = bits[first + k * stride % length];
    }
}

} // namespace gr::underlay::phy
