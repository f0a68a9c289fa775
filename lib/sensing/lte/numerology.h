// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>

/// The LTE downlink's layout in time and frequency, from 3GPP TS 36.211 sections 4 and 6.2.
/// Symbols are counted within a subframe, from 0 to 13, or to 11 with the extended prefix.
namespace gr::underlay::phy::lte {

constexpr double subcarrier_spacing = 15e3;
/// The smallest FFT and its sample rate, which hold the middle six resource blocks.
constexpr int base_fft_size = 128;
constexpr double base_sample_rate = base_fft_size * subcarrier_spacing;
constexpr int subframes_per_frame = 10;
/// Frame numbers count modulo this.
constexpr int frame_numbers = 1024;
constexpr int cell_ids = 504;
constexpr int max_ports = 4;
/// Subcarriers in a resource block.
constexpr int block_subcarriers = 12;
constexpr int max_resource_blocks = 110;
/// What every cell has, and where its synchronisation signals and PBCH are.
constexpr int central_blocks = 6;
constexpr int central_subcarriers = central_blocks * block_subcarriers;

/// The signed FFT bin of \p subcarrier, of \p subcarriers that rise in frequency around the unused
/// DC bin.
constexpr int subcarrier_bin(int subcarrier, int subcarriers) {
    return subcarrier - subcarriers / 2 + (subcarrier >= subcarriers / 2 ? 1 : 0);
}

/// Lengths and positions in samples, at fft_size * 15 kHz.
struct Numerology {
    /// A multiple of 128.
    int fft_size = base_fft_size;
    bool extended_prefix = false;

    constexpr double sample_rate() const { return fft_size * subcarrier_spacing; }
    /// In LTE's slot of 0.5 ms.
    constexpr int slot_symbols() const { return extended_prefix ? 6 : 7; }
    constexpr int subframe_symbols() const { return 2 * slot_symbols(); }
    constexpr int subframe_length() const { return 15 * fft_size; }
    constexpr int frame_length() const { return subframes_per_frame * subframe_length(); }
    constexpr int prefix_length(int symbol) const {
        const int normal = symbol % slot_symbols() == 0 ? 10 : 9;
        return (extended_prefix ? 32 : normal) * (fft_size / base_fft_size);
    }
    /// Where the prefix of \p symbol begins in its subframe. subframe_symbols() gives the end.
    constexpr int symbol_start(int symbol) const {
        const int longer = (symbol + slot_symbols() - 1) / slot_symbols();
        return symbol * (fft_size + prefix_length(1)) +
               longer * (prefix_length(0) - prefix_length(1));
    }
    /// Where the fft_size samples after that prefix begin.
    constexpr int body_start(int symbol) const {
        return symbol_start(symbol) + prefix_length(symbol);
    }
};

/// The FFT size at \p sample_rate, if that is a multiple of 1.92 MS/s.
std::optional<int> fft_size_at(double sample_rate);

enum class Subframe { downlink, special, uplink };

constexpr int uplink_configs = 7;

/// Table 4.2-2. \p uplink_config is 0 to 6, and \p subframe 0 to 9.
Subframe subframe_kind(int uplink_config, int subframe);
/// Subframes from one switch to the uplink to the next: 5 or 10.
int switch_period(int uplink_config);

/// How many configurations of the special subframe there are.
constexpr int special_subframes(bool extended_prefix) {
    return extended_prefix ? 8 : 10;
}
/// Table 4.2-1: the symbols of downlink (DwPTS) with which a special subframe begins.
int special_downlink_symbols(int special_subframe, bool extended_prefix);
/// The least of those, which every special subframe has.
constexpr int min_special_downlink_symbols = 3;

/// A symbol of a frame.
struct SymbolPlace {
    int subframe;
    int symbol;
};

/// The synchronisation signals of a frame's first half. They recur five subframes later.
constexpr SymbolPlace pss_place(const Numerology& numerology, bool tdd) {
    return tdd ? SymbolPlace{1, 2} : SymbolPlace{0, numerology.slot_symbols() - 1};
}
constexpr SymbolPlace sss_place(const Numerology& numerology, bool tdd) {
    return {0, tdd ? numerology.subframe_symbols() - 1 : numerology.slot_symbols() - 2};
}
/// Samples from the start of the frame to the end of that symbol's prefix.
constexpr int body_in_frame(const Numerology& numerology, SymbolPlace place) {
    return place.subframe * numerology.subframe_length() + numerology.body_start(place.symbol);
}

} // namespace gr::underlay::phy::lte
