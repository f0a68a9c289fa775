// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/waveform.h"

#include "frame/seeded_bits.h"

#include <boost/math/special_functions/prime.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace gr::underlay::phy {
namespace {

// References this close tell frequency offsets apart up to 3.3% of the subcarrier spacing with
// the longest prefix, and 4% with a prefix of a quarter.
constexpr int max_spacing = 10;

int prime_above(int number) {
    unsigned index = 0;
    while (static_cast<int>(boost::math::prime(index)) <= number) {
        ++index;
    }
    return static_cast<int>(boost::math::prime(index));
}

} // namespace

PayloadLayout::PayloadLayout(const Frame& frame)
    : spacing(std::min(max_spacing, (frame.payload_symbols() - 1) / 2)) {
    const int first = (frame.payload_symbols() - 1) % spacing / 2;
    for (int t = 0; t < frame.payload_symbols(); ++t) {
        (t % spacing == first ? reference_times : data_times).push_back(t);
    }
}

PayloadLayout::PayloadLayout(int symbols, int references) {
    const int gaps = references - 1;
    // The references reach nearly to the ends, or half a gap short of them if they are few.
    const int reach = symbols * gaps / references + (gaps > 1 ? symbols / references / 2 : 0);
    // A grid whose number of steps shares a factor with the gaps could leave every other one
    // unused.
    int steps = std::max(gaps, (reach + max_spacing - 1) / max_spacing);
    while (steps > gaps && std::gcd(steps, gaps) != 1) {
        ++steps;
    }
    steps = gaps == 1 ? 1 : steps;
    spacing =
        std::clamp((reach + steps / 2) / steps, 1, std::min(max_spacing, (symbols - 1) / steps));
    const int first = (symbols - 1 - steps * spacing) / 2;
    reference_times.reserve(references);
    data_times.reserve(symbols);
    for (int t = 0, next = first; t < symbols; ++t) {
        if (t == next && reference_symbols() < references) {
            reference_times.push_back(t);
            next = first + (2 * reference_symbols() * steps + gaps) / (2 * gaps) * spacing;
        } else {
            data_times.push_back(t);
        }
    }
}

std::vector<int> SoundingLayout::subcarriers(std::int64_t slot, int turn) const {
    std::vector<int> result;
    result.reserve(d_subcarriers / d_comb + 1);
    for (auto n = static_cast<int>((slot + turn) % d_comb); n < d_subcarriers; n += d_comb) {
        result.push_back(n);
    }
    return result;
}

std::vector<gr_complex> reference_points(const Frame& frame) {
    std::vector<gr_complex> points(frame.uplink_symbols() / 2 * frame.subcarriers());
    std::array<gr_complex, 4> corners;
    for (std::size_t i = 0; i < corners.size(); ++i) {
        corners[i] = std::polar(1.0, M_PI / 4 * static_cast<double>(2 * i + 1));
    }
    SeededBits random{};
    for (gr_complex& point : points) {
        point = corners[random.next() % corners.size()];
    }
    return points;
}

SoundingSequences::SoundingSequences(const Frame& frame) : d_symbols(frame.sounding_symbols()) {
    const int prime = prime_above(frame.subcarriers());
    for (int i = 0; i < prime; ++i) {
        d_roots_of_unity.emplace_back(std::polar(1.0, -2 * M_PI * i / prime));
    }
    for (const int bin : frame.bins()) {
        d_exponents.push_back(bin * (bin + 1) / 2 % prime);
    }
}

void SoundingSequences::generate(std::int64_t slot, int symbol, gr_complex* points) const {
    const auto prime = static_cast<int>(d_roots_of_unity.size());
    const int root = 1 + (static_cast<int>(slot % (prime - 1)) * d_symbols + symbol) % (prime - 1);
    for (const int exponent : d_exponents) {
        *points++ = d_roots_of_unity[root * exponent % prime];
    }
}

} // namespace gr::underlay::phy
