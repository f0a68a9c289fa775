// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/constellation.h"

#include <stdexcept>
#include <string>

namespace gr::underlay::phy {
namespace {

/// An odd number. Each bit after the sign is 1 in the inner half of what the earlier ones leave.
int level(int bits, const std::uint8_t* input) {
    int magnitude = 1;
    for (int b = bits - 1; b > 0; --b) {
        magnitude = (1 << (bits - b)) - (2 * input[b] - 1) * magnitude;
    }
    return (2 * input[0] - 1) * magnitude;
}

} // namespace

void check_bits(int bits) {
    if (bits != 1 && bits != 2 && bits != 4 && bits != 6 && bits != 8) {
        throw std::invalid_argument("bits must be 1, 2, 4, 6 or 8, not " + std::to_string(bits));
    }
}

float map_symbols(int bits, const std::uint8_t* input, int count, gr_complex* points, int stride) {
    const float unit = half_distance(bits);
    const int axis_bits = (bits + 1) / 2;
    int energy = 0;
    for (int t = 0; t < count; ++t, input += bits) {
        const int real = level(axis_bits, input);
        const int imag = bits == 1 ? 0 : level(axis_bits, input + axis_bits);
        points[t * stride] = {unit * real, unit * imag};
        energy += real * real + imag * imag;
    }
    return unit * unit * energy;
}

} // namespace gr::underlay::phy
