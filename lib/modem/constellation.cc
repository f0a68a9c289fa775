// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/constellation.h"

#include <Eigen/Core>

#include <array>
#include <cmath>
#include <stdexcept>
#include <type_traits>

namespace gr::underlay::phy {
namespace {

constexpr int max_symbols = 256 + 128; // on one subcarrier: the payload's and the sounding's
/// Keeps the ratios finite where the channel is estimated as 0.
constexpr float largest_margin = 1e6F;
using Axes = Eigen::Array<float, Eigen::Dynamic, 1, 0, 2 * max_symbols>;

constexpr int axis_bits(int bits) {
    return (bits + 1) / 2;
}

/// I and Q in turn.
Eigen::Map<const Eigen::ArrayXf> axes_of(const gr_complex* symbols, int count) {
    return {reinterpret_cast<const float*>(symbols), 2 * count};
}

/// Calls \p work with the number of bits as a constant.
template <typename Work>
auto with_bits(int bits, Work work) {
    switch (bits) {
    case 1:
        return work(std::integral_constant<int, 1>());
    case 2:
        return work(std::integral_constant<int, 2>());
    case 4:
        return work(std::integral_constant<int, 4>());
    case 6:
        return work(std::integral_constant<int, 6>());
    default:
        return work(std::integral_constant<int, 8>());
    }
}

/// An odd number. Each bit after the sign is 1 in the inner half of what the earlier ones leave.
template <int Bits>
int level(const std::uint8_t* input) {
    int magnitude = 1;
    for (int b = Bits - 1; b > 0; --b) {
        magnitude = (1 << (Bits - b)) - (2 * input[b] - 1) * magnitude;
    }
    return (2 * input[0] - 1) * magnitude;
}

} // namespace

void check_bits(int bits) {
    if (bits != 1 && bits != 2 && bits != 4 && bits != 6 && bits != 8) {
        throw std::invalid_argument("bits must be 1, 2, 4, 6 or 8, not " + std::to_string(bits));
    }
}

float half_distance(int bits) {
    return bits == 1 ? 1.0F : std::sqrt(1.5F / static_cast<float>((1 << bits) - 1));
}

float power_variance(int bits) {
    const auto points = static_cast<float>(1 << bits);
    return bits == 1 ? 0.0F : 0.4F * (points - 4) / (points - 1);
}

float map_symbols(int bits, const std::uint8_t* input, int count, gr_complex* points, int stride) {
    const float unit = half_distance(bits);
    return with_bits(bits, [=](auto constant) {
        constexpr int size = constant;
        int energy = 0;
        for (int t = 0; t < count; ++t) {
            const std::uint8_t* symbol = input + t * size;
            const int real = level<axis_bits(size)>(symbol);
            const int imag = size == 1 ? 0 : level<axis_bits(size)>(symbol + size / 2);
            points[t * stride] = {unit * real, unit * imag};
            energy += real * real + imag * imag;
        }
        return unit * unit * energy;
    });
}

void decide_symbols(int bits, const gr_complex* symbols, int count, gr_complex* points) {
    const float unit = half_distance(bits);
    const auto levels = static_cast<float>(1 << axis_bits(bits));
    Eigen::Map<Eigen::ArrayXf> result(reinterpret_cast<float*>(points), 2 * count);
    result = (axes_of(symbols, count) * (0.5F / unit) + levels / 2).max(0.0F).min(levels - 1);
    for (float& value : result) {
        value = (2 * static_cast<float>(static_cast<int>(value)) + 1 - levels) * unit;
    }
    for (int t = 0; bits == 1 && t < count; ++t) {
        points[t].imag(0);
    }
}

void soften_symbols(int bits, const gr_complex* symbols, const float* snr, int count, float* llrs) {
    const float unit = half_distance(bits);
    Axes weight(2 * count);
    for (int t = 0; t < count; ++t) {
        weight[2 * t] = weight[2 * t + 1] = -4 * unit * unit * snr[t];
    }
    with_bits(bits, [&](auto constant) {
        constexpr int size = constant;
        constexpr int per_axis = axis_bits(size);
        // The margin is the distance to the bit's nearest boundary, in half distances. The ratio
        // grows with it, and more steeply beyond each further pair of points.
        std::array<Axes, per_axis> ratios;
        Axes margin = (axes_of(symbols, count) / unit).max(-largest_margin).min(largest_margin);
        for (int b = 0; b < per_axis; ++b) {
            const auto half = static_cast<float>(1 << (per_axis - 1 - b));
            const Axes passed =
                (margin.abs() / 2).min(half - 1).template cast<int>().template cast<float>();
            ratios[b] = weight * (passed + 1) * (margin - margin.max(-passed).min(passed));
            margin = half - margin.abs();
        }
        constexpr int skip = size == 1 ? 2 : 1;
        float* const output = llrs;
        const int axes = 2 * count / skip;
        for (int i = 0; i < axes; ++i) {
            for (int b = 0; b < per_axis; ++b) {
                output[i * per_axis + b] = ratios[b].data()[i * skip];
            }
        }
    });
}

} // namespace gr::underlay::phy
