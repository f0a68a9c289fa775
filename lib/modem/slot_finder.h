// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/sounding_detector.h"
#include "modem/symbol_timing.h"

#include <deque>
#include <optional>

namespace gr::underlay::phy {

/*!
 * Finds and follows the offset by which the slots in a stream lag the shared clock.
 *
 * Acquisition and tracking, on the significance of SoundingDetector:
 *
 * 1. The offset starts at 0. While the sounding is present there, SymbolTiming fine-tunes it.
 * 2. A slot whose sounding is absent is searched for, in past samples and in those that follow.
 * 3. The offset jumps to a clear match at once, or to a faint one that a second slot confirms.
 */
class SlotFinder {
public:
    struct Outcome {
        /// Whether the slot's sounding is at the offset.
        bool present = false;
        /// The earliest slot that was missed, if the offset has just jumped to where it is.
        std::optional<std::int64_t> found_slot;
    };

    explicit SlotFinder(const Frame& frame);

    std::int64_t offset() const { return d_offset; }
    /// The clock sample at which the uplink part of \p slot arrives.
    std::int64_t position(std::int64_t slot) const;

    /// Looks up to \p reach samples to either side. \p grant is null for a silent slot.
    Outcome examine(const SampleHistory& history, std::int64_t slot, const Grant* grant,
                    std::int64_t reach);
    /// Says whether any of the code blocks of the slot just examined could be decoded.
    void note_decoding(bool decoded);
    /// Ends all searches, after a break in the stream.
    void forget();

private:
    struct Missing {
        std::int64_t slot;
        std::vector<int> symbols;
        std::int64_t first; // of the positions not yet searched
        std::int64_t last;
    };
    struct Sighting {
        std::int64_t slot;
        std::int64_t offset;
    };

    std::optional<std::int64_t> search_missing(const SampleHistory& history, std::int64_t reach);
    void improve_on_partial_match(const SampleHistory& history, std::int64_t slot,
                                  const std::vector<int>& symbols, double significance);
    void follow_echoes(const SampleHistory& history, std::int64_t slot,
                       const std::vector<int>& symbols);
    void jump_to(std::int64_t offset);

    Frame d_frame;
    SoundingDetector d_detector;
    SymbolTiming d_timing;
    std::int64_t d_offset = 0;
    bool d_decoding = false;
    bool d_was_clear = false;
    std::int64_t d_misses = 0;
    std::deque<Missing> d_missing;
    std::optional<Sighting> d_faint;
    std::vector<gr_complex> d_samples;
};

} // namespace gr::underlay::phy
