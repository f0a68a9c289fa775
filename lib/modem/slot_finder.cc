// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/slot_finder.h"

#include <algorithm>

namespace gr::underlay::phy {
namespace {

// Significances, which noise reaches at one position with a probability of about exp(-value).
/// To stay. Only one position is tested, and a false alarm merely delays a search by a slot.
constexpr double present = 4;
/// To move if a second slot agrees. Noise reaches this in a wide search, but rarely twice alike.
constexpr double faint = 8;
/// To move at once. Noise does so in less than one of 1,000 searches of 50,000 positions.
constexpr double clear = 18;

// While nothing is heard, only the first few slots and then every so many are looked for over the
// whole reach, so that the search keeps up with the stream.
constexpr int eager_searches = 6;
constexpr int wide_search_period = 8;
/// The other slots are searched this many symbols to either side, which is cheap and finds a slip.
constexpr int narrow_search_symbols = 4;

} // namespace

SlotFinder::SlotFinder(const Frame& frame) : d_frame(frame), d_detector(frame), d_timing(frame) {}

std::int64_t SlotFinder::position(std::int64_t slot) const {
    return slot * d_frame.slot_length() + d_frame.uplink_start() + d_offset;
}

SlotFinder::Outcome SlotFinder::examine(const SampleHistory& history, std::int64_t slot,
                                        const Grant* grant, std::int64_t reach) {
    const std::vector<int> symbols =
        grant != nullptr ? d_detector.active_symbols(slot, *grant) : std::vector<int>();
    if (!symbols.empty()) {
        const double significance = d_detector.significance(history, position(slot), slot, symbols);
        // While blocks decode, absent sounding suggests a jump only if it was clear just before.
        const bool suspect = !d_decoding || d_was_clear;
        d_was_clear = significance > clear;
        if (significance > present) {
            if (!d_decoding) {
                improve_on_partial_match(history, slot, symbols, significance);
            }
            follow_echoes(history, slot, symbols);
            if (significance > faint) {
                forget();
            }
            return {true, std::nullopt};
        }
        if (suspect) {
            const bool wide = d_misses < eager_searches || d_misses % wide_search_period == 0;
            const std::int64_t radius =
                wide ? reach : narrow_search_symbols * d_frame.symbol_length();
            d_missing.push_back({slot, symbols, position(slot) - radius, position(slot) + radius});
            ++d_misses;
        }
    }
    return {false, search_missing(history, reach)};
}

std::optional<std::int64_t> SlotFinder::search_missing(const SampleHistory& history,
                                                       std::int64_t reach) {
    const std::int64_t latest =
        history.end() - (d_frame.sounding_symbols() + 1) * d_frame.symbol_length();
    for (Missing& missing : d_missing) {
        const std::int64_t last = std::min(missing.last, latest);
        const auto match =
            d_detector.search(history, missing.first, last, missing.slot, missing.symbols);
        // The next search overlaps this one, so that a match at the edge is seen whole.
        missing.first = last == missing.last ? last + 1 : last - 2 * d_frame.symbol_length();
        const bool cut_off = last < missing.last && match.position > missing.first;
        if (match.significance <= faint || cut_off) {
            continue;
        }
        const Sighting sighting{missing.slot, d_offset + match.position - position(missing.slot)};
        const bool seen_before =
            d_faint && d_faint->slot != sighting.slot &&
            std::abs(d_faint->offset - sighting.offset) <= d_frame.cyclic_prefix();
        if (match.significance > clear || seen_before) {
            const bool still_held =
                seen_before && (sighting.slot - d_faint->slot) * d_frame.slot_length() <= reach;
            const std::int64_t slot =
                still_held ? std::min(d_faint->slot, sighting.slot) : sighting.slot;
            jump_to(sighting.offset);
            return slot;
        }
        d_faint = sighting;
    }
    const auto exhausted = [](const Missing& missing) { return missing.first > missing.last; };
    d_missing.erase(std::remove_if(d_missing.begin(), d_missing.end(), exhausted), d_missing.end());
    return std::nullopt;
}

// A window that is about fft_size samples off still holds part of the sounding, and its delay wraps
// round into the prefix. So until blocks decode, look for a better match a symbol or two away.
void SlotFinder::improve_on_partial_match(const SampleHistory& history, std::int64_t slot,
                                          const std::vector<int>& symbols, double significance) {
    const std::int64_t here = position(slot);
    const int radius = 2 * d_frame.symbol_length();
    const auto match = d_detector.search(history, here - radius, here + radius, slot, symbols);
    if (match.significance > std::max(faint, significance) &&
        std::abs(match.position - here) > d_frame.fft_size() / 2) {
        jump_to(d_offset + match.position - here);
    }
}

void SlotFinder::follow_echoes(const SampleHistory& history, std::int64_t slot,
                               const std::vector<int>& symbols) {
    history.read(position(slot), d_frame.sounding_symbols() * d_frame.symbol_length(), d_samples);
    for (const int symbol : symbols) {
        d_timing.observe(
            d_frame.sounding_user(slot, symbol),
            d_detector.delay_profile(d_detector.response(d_samples.data(), slot, symbol)));
    }
    d_offset += d_timing.adjust();
}

void SlotFinder::note_decoding(bool decoded) {
    d_decoding = decoded;
    if (decoded) {
        forget();
    }
}

void SlotFinder::forget() {
    d_missing.clear();
    d_faint.reset();
    d_misses = 0;
}

void SlotFinder::jump_to(std::int64_t offset) {
    d_offset = offset;
    d_decoding = false;
    d_timing.reset();
    forget();
}

} // namespace gr::underlay::phy
