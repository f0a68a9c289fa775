// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <vector>

namespace gr::underlay::phy {

/// Which symbols of a payload are references, and which carry data.
struct PayloadLayout {
    /// That of a grant of version 1: the references are evenly spaced.
    explicit PayloadLayout(const Frame& frame);
    /// So many \p references, from 2 to half of the \p symbols, spread as evenly as a grid allows.
    /// The grid is as fine as the even layout, so that it tells the same frequency offsets apart.
    PayloadLayout(int symbols, int references);

    int data_symbols() const { return static_cast<int>(data_times.size()); }
    int reference_symbols() const { return static_cast<int>(reference_times.size()); }
    int symbols() const { return data_symbols() + reference_symbols(); }

    /// The distances between references are multiples of this many symbols.
    int spacing;
    /// Counted from the payload's first symbol.
    std::vector<int> data_times;
    std::vector<int> reference_times;
};

/// The QPSK points of the references: N for the first reference symbol, then N for the next, for
/// as many as a slot can have.
std::vector<gr_complex> reference_points(const Frame& frame);

/// How the frame's sounding turns share symbols: \p comb of them in each, on interleaved
/// subcarriers. The symbols that this saves go to the payload.
class SoundingLayout {
public:
    SoundingLayout(const Frame& frame, int comb)
        : d_turns(frame.sounding_symbols()), d_subcarriers(frame.subcarriers()),
          d_uplink_symbols(frame.uplink_symbols()), d_comb(comb) {}

    int comb() const { return d_comb; }
    int symbols() const { return (d_turns + d_comb - 1) / d_comb; }
    int payload_symbols() const { return d_uplink_symbols - symbols(); }
    int symbol(int turn) const { return turn / d_comb; }
    /// They move on with each slot, so that no user is always furthest from an edge of the band.
    std::vector<int> subcarriers(std::int64_t slot, int turn) const;

private:
    int d_turns;
    int d_subcarriers;
    int d_uplink_symbols;
    int d_comb;
};

/// Zadoff-Chu sequences (Chu, 1972): exp(-i pi root bin (bin + 1) / P), with P the first prime
/// above N. The root steps with each symbol and slot, which tells them from those nearby.
class SoundingSequences {
public:
    explicit SoundingSequences(const Frame& frame);
    /// Writes N points of magnitude 1.
    void generate(std::int64_t slot, int symbol, gr_complex* points) const;

private:
    int d_symbols;
    std::vector<gr_complex> d_roots_of_unity;
    std::vector<int> d_exponents;
};

} // namespace gr::underlay::phy
