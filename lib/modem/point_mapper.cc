// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/point_mapper.h"

#include "frame/words.h"
#include "modem/constellation.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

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

/// Takes the labels of one holding from bit \p position of \p packed on, and returns their energy.
template <int bits>
int take_labels(const std::uint8_t* packed, std::size_t position, int symbols,
                const PointTable& table, std::uint8_t* labels, std::size_t stride) {
    constexpr int per_word = std::min(8, 56 / bits); // 56 bits are left after a shift of up to 7
    int energy = 0;
    const auto take = [&](int count) {
        const std::uint64_t word = load_word(packed + position / 8) >> position % 8;
        for (int i = 0; i < count; ++i, labels += stride) {
            const unsigned label = word >> (i * bits) & ((1U << bits) - 1);
            *labels = label;
            energy += table.energies[label];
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
    d_labels.resize((symbols + 1) * count); // a spare row for the last step of take_labels
    d_carriers.resize(count);
    constexpr std::array takers{take_labels<1>, take_labels<2>, take_labels<4>, take_labels<6>,
                                take_labels<8>};
    std::size_t position = 0;
    for (std::size_t i = 0; i < count; ++i) {
        const int bits = holdings[i].bits;
        const PointTable& table = point_table(bits);
        const int energy =
            takers[bits / 2](d_packed.data(), position, symbols, table, &d_labels[i], count);
        d_carriers[i].constellation = table.points.data();
        d_carriers[i].energy = table.energy_unit * static_cast<float>(energy);
        position += bits * symbols;
    }
}

void PointMapper::write(int symbol, gr_complex* spectrum) const {
    using Pair = float __attribute__((vector_size(sizeof(gr_complex))));
    const std::uint8_t* label = &d_labels[symbol * d_carriers.size()];
#pragma GCC unroll 4
    for (const Carrier& carrier : d_carriers) {
        Pair point, amplitudes;
        std::memcpy(&point, carrier.constellation + *label++, sizeof point);
        std::memcpy(&amplitudes, carrier.amplitudes.data(), sizeof amplitudes);
        point *= amplitudes;
        std::memcpy(reinterpret_cast<float*>(spectrum + carrier.bin), &point, sizeof point);
    }
}

} // namespace gr::underlay::phy
