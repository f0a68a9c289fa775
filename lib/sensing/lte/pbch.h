// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/mib.h"
#include "sensing/lte/sequences.h"

#include <deque>

/*!
 * The physical broadcast channel (PBCH) of 3GPP TS 36.211 section 6.6, which carries the MIB.
 *
 * A grid here is the middle 72 subcarriers of subframe 0, symbol after symbol: element
 * 72 * symbol + k lies on subcarrier_bin(k, 72).
 */
namespace gr::underlay::phy::lte {

/// The PBCH fills this many symbols, from the start of the subframe's second slot.
constexpr int pbch_symbols = 4;

/// Section 6.3.4.3: the ports that send the two elements from \p element on, which is even, in
/// transmit diversity. Two elements a, b go out as a, b on the first and -b*, a* on the second,
/// each at half the power.
constexpr std::array<int, 2> diversity_ports(int ports, int element) {
    const int first = ports == max_ports ? element / 2 % 2 : 0;
    return {first, first + ports / 2};
}

/// One cell's PBCH, between the MIB and the grid.
class Pbch {
public:
    Pbch(int cell_id, bool extended_prefix);

    /// Its places in the grid, in the order of sending: 240, or 216 with the extended prefix.
    const std::vector<int>& elements() const { return d_elements; }

    /// What \p port sends on elements() in frame mib.frame_number. All ports add up to power 1.
    std::vector<gr_complex> encode(const Mib& mib, int port) const;

    /// Two soft bits for each element, still scrambled, if the cell has \p ports ports.
    /// channels[port] has the gain of each of the 72 subcarriers. For frames to combine well,
    /// \p weight is the inverse of the power of noise and interference.
    std::vector<float> soft_bits(const gr_complex* grid,
                                 const std::array<const gr_complex*, max_ports>& channels,
                                 int ports, float weight = 1) const;

    /// Descrambles the soft bits of a frame whose number is \p phase modulo 4, and adds them to
    /// \p sum, which decode_mib takes.
    void accumulate(const std::vector<float>& soft, int phase,
                    std::array<float, mib_coded_bits>& sum) const;

private:
    std::vector<int> d_elements;
    /// Of all four frames, as +-1.
    std::vector<float> d_scrambling;
};

struct DecodedMib {
    /// Its frame_number is that of the newest frame.
    Mib mib;
    /// How many frames it took, 1 to 4.
    int frames;
};

/*!
 * From grids to MIBs, with a channel estimate of its own from the subframe's reference signals.
 *
 * A grid must be free of carrier offset to about 150 Hz, and its paths within 2.3 us (4 samples at
 * 1.92 MS/s) of delay 0. Its scale does not matter.
 *
 * Each frame is tried alone, and then together with those before it that may carry the same MIB.
 * With unknown ports that is up to 21 trials, so noise gives a MIB about once in 4,000 frames.
 * Believe a new cell only if its reference signals are there too, or a second MIB agrees.
 */
class PbchReceiver {
public:
    PbchReceiver(int cell_id, bool extended_prefix);

    /// Takes a whole subframe 0 of the frame after the last one. \p ports is 0 if unknown.
    std::optional<DecodedMib> receive(const gr_complex* grid, int ports = 0);
    /// Forgets the earlier frames, as is needed if one is skipped.
    void reset() { d_frames.clear(); }

private:
    /// For 1, 2 and 4 ports; empty where that was not tried.
    using FrameBits = std::array<std::vector<float>, 3>;

    /// Writes 72 gains, and returns the power that they leave unexplained.
    float estimate_channel(const gr_complex* grid, int port, gr_complex* channel) const;
    std::optional<DecodedMib> try_frames(int ports, int phase, int frames) const;

    Pbch d_pbch;
    ReferenceSignals d_references;
    /// The newest first.
    std::deque<FrameBits> d_frames;
};

} // namespace gr::underlay::phy::lte
