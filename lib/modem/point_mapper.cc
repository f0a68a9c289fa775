// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/point_mapper.h"

#include "frame/words.h"
#include "modem/constellation.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::underlay::phy {
namespace {

/// A constellation by label, whose lowest bit is the symbol's first.
struct PointTable {
    std::array<gr_complex, 1U << max_bits> points;
    /// In units of the half distance squared, so that their sums are exact.
    std::array<std::uint16_t, 1U << max_bits> energies;
    float energy_unit;
};

const PointTable& point_table(int bits) {
    static const auto tables = [] {
        std::array<PointTable, max_bits / 2 + 1> all{};
        for (const int size : {1, 2, 4, 6, 8}) {
            PointTable& table = all[size / 2];
            table.energy_unit = half_distance(size) * half_distance(size);
            for (int label = 0; label < 1 << size; ++label) {
                std::array<std::uint8_t, word_bytes> input{};
                store_word(spread_bits(label), input.data());
                const float energy = map_symbols(size, input.data(), 1, &table.points[label], 1);
                table.energies[label] = std::lround(energy / table.energy_unit);
            }
        }
        return all;
    }();
    return tables[bits / 2];
}

} // namespace

void PointMapper::pack(const Bytes& coded) {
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
}

void PointMapper::map(const Bytes& coded, const std::vector<Holding>& holdings, int symbols) {
    pack(coded);
    const std::size_t count = holdings.size();
    d_labels.resize(symbols * count);
    d_constellations.resize(count);
    d_energies.resize(count);
    const std::uint8_t* const packed = d_packed.data();
    std::uint8_t* const labels = d_labels.data();
    std::size_t position = 0;
    for (std::size_t holding = 0; holding < count; ++holding) {
        const int bits = holdings[holding].bits;
        const PointTable& table = point_table(bits);
        const unsigned mask = (1U << bits) - 1;
        int energy = 0;
        for (int symbol = 0; symbol < symbols; ++symbol, position += bits) {
            const unsigned label = load_word(packed + position / 8) >> position % 8 & mask;
            labels[symbol * count + holding] = label;
            energy += table.energies[label];
        }
        d_constellations[holding] = table.points.data();
        d_energies[holding] = table.energy_unit * static_cast<float>(energy);
    }
}

} // namespace gr::underlay::phy
