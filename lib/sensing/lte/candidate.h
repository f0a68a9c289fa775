// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/demodulator.h"

namespace gr::underlay::phy::lte {

/// The widest errors that a search covers: of the carrier in Hz, and of the sample clock.
constexpr double max_carrier_offset = 150e3, max_clock_error = 120e-6;

/// What may be a cell, until a MIB says so.
struct Candidate {
    int cell_id = 0;
    bool tdd = false, extended_prefix = false;
    /// That of a subframe 0, or of a subframe 5 if second_half is set.
    Alignment alignment;
    bool second_half = false;
    /// How far the alignment's step may be off.
    double step_deviation = max_clock_error / 2;
    /// The strength of the evidence, on the scale of the search that found it.
    double score = 0;
};

/// Sorts by score, and leaves the best \p most.
template <typename Scored>
void keep_best(std::vector<Scored>& all, std::size_t most) {
    std::stable_sort(all.begin(), all.end(),
                     [](const Scored& a, const Scored& b) { return a.score > b.score; });
    all.resize(std::min(all.size(), most));
}

} // namespace gr::underlay::phy::lte
