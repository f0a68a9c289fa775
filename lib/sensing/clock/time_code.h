// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/underlay/frame.h>

#include <bitset>
#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

namespace gr::underlay::phy {

/*!
 * \brief The slot number that a test primary user sends after its pilots, as one symbol of QPSK.
 *
 * Slots form periods. The number of a period and a checksum make a word of 80 bits, which is
 * repeated over the subcarriers of the period's symbols. Each place in the period has its own
 * scrambling. docs/clock.md defines the bits.
 */
class TimeCode {
public:
    static constexpr int word_bits = 80;
    using Word = std::bitset<word_bits>;

    /// \throws std::invalid_argument if the frame has no guard symbol to spare.
    explicit TimeCode(const Frame& frame);

    /// Slots in a period.
    int period() const { return d_period; }

    /// A point of magnitude 1 for each subcarrier.
    void write(std::int64_t slot, std::vector<gr_complex>& points) const;

    /// The slot of the last of a period's symbols, which are given times the conjugate channel.
    /// None if the checksum fails, as it does unless the symbols end with a period.
    std::optional<std::int64_t> decode(const std::deque<std::vector<gr_complex>>& symbols) const;

private:
    int d_subcarriers;
    int d_period;
    /// For each bit of a period.
    std::vector<bool> d_scrambling;
};

/// Reads the time code of consecutive slots, and then checks that it goes on as it should.
class TimeCodeReader {
public:
    explicit TimeCodeReader(const Frame& frame);

    /// The number of the slot last heard or missed, while the code confirms it.
    std::optional<std::int64_t> slot() const { return d_slot; }
    int period() const { return d_code.period(); }

    /// The next slot's symbol, times the conjugate channel.
    /// \param energy what the right code correlates to: the channel's energy, without its noise.
    void hear(std::vector<gr_complex> symbol, double energy);
    /// The next slot's pilots were not found.
    void miss();
    void restart();

private:
    bool agrees(std::int64_t slot, const std::vector<gr_complex>& symbol, double energy);

    TimeCode d_code;
    int d_subcarriers;
    std::int64_t d_slot_limit;
    std::deque<std::vector<gr_complex>> d_symbols;
    std::deque<double> d_energies;
    std::optional<std::int64_t> d_slot;
    /// Sums that fade over half a period.
    double d_correlation = 0, d_energy = 0;
    std::vector<gr_complex> d_points;
};

} // namespace gr::underlay::phy
