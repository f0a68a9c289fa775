// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/sequences.h"

#include <algorithm>

namespace gr::underlay::phy::lte {
namespace {

constexpr int sss_period = 31;

/// As +-1. Bit i of \p taps says whether x(n + i) is a term of x(n + 5).
constexpr std::array<float, sss_period> sss_m_sequence(unsigned taps) {
    std::array<float, sss_period> signs{};
    unsigned state = 0b10000;
    for (float& sign : signs) {
        sign = (state & 1U) != 0 ? -1.0F : 1.0F;
        state = (state >> 1U) | (static_cast<unsigned>(__builtin_parity(state & taps)) << 4U);
    }
    return signs;
}

/// The two shift registers of the Gold sequence, with x(n) in bit 0.
class GoldRegisters {
public:
    /// The taps reach x(n + 3), so one step can make up to 28 bits.
    static constexpr int widest_step = 28;

    explicit GoldRegisters(std::uint32_t seed) : d_second(seed) {
        constexpr int discarded = 1600;
        skip(discarded);
    }

    void skip(int bits) {
        for (; bits > 0; bits -= widest_step) {
            take(std::min(bits, widest_step));
        }
    }

    /// The next \p bits, the first of them in bit 0.
    std::uint32_t take(int bits) {
        const std::uint32_t mask = (1U << bits) - 1;
        const std::uint32_t taken = (d_first ^ d_second) & mask;
        const std::uint32_t first = d_first ^ (d_first >> 3U);
        const std::uint32_t second =
            d_second ^ (d_second >> 1U) ^ (d_second >> 2U) ^ (d_second >> 3U);
        d_first = (d_first >> bits) | ((first & mask) << (31 - bits));
        d_second = (d_second >> bits) | ((second & mask) << (31 - bits));
        return taken;
    }

private:
    std::uint32_t d_first = 1;
    std::uint32_t d_second;
};

/// Of one slot: two of ports 0 and 1, and one of ports 2 and 3.
constexpr int crs_symbols_per_slot = 3;

} // namespace

std::array<gr_complex, sync_length> pss(int sector) {
    constexpr std::array roots{25, 29, 34};
    constexpr int period = sync_length + 1;
    std::array<gr_complex, sync_length> values;
    for (int n = 0; n < sync_length; ++n) {
        const int m = n < sync_length / 2 ? n : n + 1; // the element at DC is left out
        const int half_turns = roots.at(sector) * m * (m + 1) % (2 * period);
        values[n] = gr_complex(std::polar(1.0, -M_PI * half_turns / period));
    }
    return values;
}

std::array<float, sync_length> sss(int cell_id, bool second_half) {
    static constexpr auto s = sss_m_sequence(0b00101);
    static constexpr auto c = sss_m_sequence(0b01001);
    static constexpr auto z = sss_m_sequence(0b10111);
    const int group = cell_id / sectors;
    const int sector = cell_id % sectors;
    const int rough = group / 30;
    const int q = (group + rough * (rough + 1) / 2) / 30;
    const int m = group + q * (q + 1) / 2;
    int even_shift = m % sss_period;
    int odd_shift = (even_shift + m / sss_period + 1) % sss_period;
    if (second_half) {
        std::swap(even_shift, odd_shift);
    }
    std::array<float, sync_length> values{};
    for (int n = 0; n < sss_period; ++n) {
        const auto shifted = [n](int shift) { return (n + shift) % sss_period; };
        values[2 * n] = s[shifted(even_shift)] * c[shifted(sector)];
        values[2 * n + 1] =
            s[shifted(odd_shift)] * c[shifted(sector + 3)] * z[shifted(even_shift % 8)];
    }
    return values;
}

std::vector<std::uint8_t> gold_sequence(std::uint32_t seed, int length) {
    GoldRegisters registers(seed);
    std::vector<std::uint8_t> bits(length);
    for (std::uint8_t& bit : bits) {
        bit = registers.take(1);
    }
    return bits;
}

ReferenceSignals::ReferenceSignals(int cell_id, bool extended_prefix, int resource_blocks)
    : d_shift(cell_id % crs_spacing),
      d_slot_symbols(Numerology{base_fft_size, extended_prefix}.slot_symbols()),
      d_count(2 * resource_blocks), d_symbols{{{0, d_slot_symbols - 3, d_slot_symbols,
                                                2 * d_slot_symbols - 3},
                                               {1, d_slot_symbols + 1}}} {
    d_values.reserve(2 * subframes_per_frame * crs_symbols_per_slot * d_count);
    for (int slot = 0; slot < 2 * subframes_per_frame; ++slot) {
        for (const int symbol : {0, 1, d_slot_symbols - 3}) {
            GoldRegisters registers(1024 * (7 * (slot + 1) + symbol + 1) * (2 * cell_id + 1) +
                                    2 * cell_id + (extended_prefix ? 0 : 1));
            registers.skip(2 * (max_resource_blocks - resource_blocks));
            for (int m = 0; m < d_count; ++m) {
                const std::uint32_t bits = registers.take(2);
                d_values.push_back(qpsk_of(bits & 1U, bits & 2U));
            }
        }
    }
}

bool ReferenceSignals::carries(int port, int symbol) const {
    const int in_slot = symbol % d_slot_symbols;
    return port < 2 ? in_slot == 0 || in_slot == d_slot_symbols - 3 : in_slot == 1;
}

int ReferenceSignals::first_subcarrier(int port, int symbol) const {
    const bool staggered = port < 2 ? symbol % d_slot_symbols != 0 : symbol >= d_slot_symbols;
    return (d_shift + 3 * (port + (staggered ? 1 : 0))) % crs_spacing;
}

int ReferenceSignals::row(int subframe, int symbol) const {
    const int slot = 2 * subframe + symbol / d_slot_symbols;
    return (slot * crs_symbols_per_slot + std::min(symbol % d_slot_symbols, 2)) * d_count;
}

} // namespace gr::underlay::phy::lte
