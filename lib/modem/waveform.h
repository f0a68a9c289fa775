// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <vector>

namespace gr::underlay::phy {

/// Which payload symbols are references, evenly spaced, and which carry data.
struct PayloadLayout {
    explicit PayloadLayout(const Frame& frame);

    int data_symbols() const { return static_cast<int>(data_times.size()); }
    int reference_symbols() const { return static_cast<int>(reference_times.size()); }

    /// The distance between references, in symbols.
    int spacing;
    /// Counted from the payload's first symbol.
    std::vector<int> data_times;
    std::vector<int> reference_times;
};

/// The QPSK points of the references: N for the first reference symbol, then N for the next.
std::vector<gr_complex> reference_points(const Frame& frame);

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
