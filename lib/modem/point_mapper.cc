// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/point_mapper.h"

#include "frame/words.h"
#include "modem/constellation.h"
#include "modem/modulator_kernels.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

namespace gr::underlay::phy {
namespace {

/// A constellation by label, whose lowest bit is the symbol's first. It counts in half distances,
/// so that sums of energy are exact.
struct PointTable {
    struct Point {
        std::array<std::int8_t, 2> levels;
        std::int16_t energy;
    };
    std::array<Point, 1U << max_bits> points;
    float unit;
};

const PointTable& point_table(int bits) {
    static const auto tables = [] {
        std::array<PointTable, max_bits / 2 + 1> all{};
        for (const int size : {1, 2, 4, 6, 8}) {
            PointTable& table = all[size / 2];
            table.unit = half_distance(size);
            for (int label = 0; label < 1 << size; ++label) {
                std::array<std::uint8_t, word_bytes> input{};
                store_word(spread_bits(label), input.data());
                gr_complex point;
                map_symbols(size, input.data(), 1, &point, 1);
                const auto real = static_cast<std::int8_t>(std::lround(point.real() / table.unit));
                const auto imag = static_cast<std::int8_t>(std::lround(point.imag() / table.unit));
                table.points[label] = {{real, imag},
                                       static_cast<std::int16_t>(real * real + imag * imag)};
            }
        }
        return all;
    }();
    return tables[bits / 2];
}

/// Maps one bin from bit \p position of \p packed on, and returns the energy.
template <int bits>
int map_bin(const std::uint8_t* packed, std::size_t position, int symbols, const PointTable& table,
            std::int8_t* levels, std::size_t stride) {
    constexpr int per_word = std::min(8, 56 / bits); // 56 bits are left after a shift of up to 7
    int energy = 0;
    const auto take = [&](int count) {
        const std::uint64_t word = load_word(packed + position / 8) >> position % 8;
        for (int i = 0; i < count; ++i, levels += stride) {
            const PointTable::Point& point = table.points[word >> (i * bits) & ((1U << bits) - 1)];
            energy += point.energy;
            std::memcpy(levels, point.levels.data(), point.levels.size());
        }
        position += count * bits;
    };
    for (; symbols > per_word; symbols -= per_word) {
        take(per_word);
    }
    take(symbols);
    return energy;
}

} // namespace

// Rows whose length is a power of two would compete for a few sets of the cache, so each is one
// cache line longer.
PointMapper::PointMapper(int fft_size)
    : d_row_length(2 * fft_size + 64), d_units(2 * fft_size), d_amplitudes(2 * fft_size) {}

void PointMapper::begin(const Bytes& coded, int symbols) {
    const std::size_t words = coded.size() / word_bytes;
    d_packed.resize(words + word_bytes); // so that a word can be read from any bit
    std::uint8_t* const packed = d_packed.data();
    const std::uint8_t* const bits = coded.data();
    for (std::size_t i = 0; i < words; ++i) {
        packed[i] = packed_bits(load_word(bits + i * word_bytes));
    }
    std::array<std::uint8_t, word_bytes> rest{};
    std::copy_n(bits + words * word_bytes, coded.size() % word_bytes, rest.begin());
    packed[words] = packed_bits(load_word(rest.data()));

    d_position = 0;
    d_symbols = symbols;
    // With a spare row, into which the last step of map_bin points.
    d_levels.resize(std::max(d_levels.size(), (symbols + 1) * d_row_length));
    std::fill(d_amplitudes.begin(), d_amplitudes.end(), 0.0F);
}

float PointMapper::map(int bin, int bits) {
    static constexpr std::array mappers{map_bin<1>, map_bin<2>, map_bin<4>, map_bin<6>, map_bin<8>};
    const PointTable& table = point_table(bits);
    const int energy = mappers[bits / 2](d_packed.data(), d_position, d_symbols, table,
                                         &d_levels[2 * bin], d_row_length);
    d_position += bits * d_symbols;
    d_units[2 * bin] = d_units[2 * bin + 1] = table.unit;
    return table.unit * table.unit * static_cast<float>(energy);
}

void PointMapper::write(int symbol, gr_complex* spectrum) const {
    modulator_kernels::scale_levels(&d_levels[symbol * d_row_length], d_units.data(),
                                    d_amplitudes.data(), static_cast<int>(d_units.size()),
                                    reinterpret_cast<float*>(spectrum));
}

} // namespace gr::underlay::phy
