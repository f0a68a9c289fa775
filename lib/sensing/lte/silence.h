// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>

namespace gr::underlay::phy::lte {

/// Why a user must not send beside a cell.
enum class Silence {
    searching,
    lost,
    faded,
    clipped,
    fdd,
    ports,
    uncertain_map,
    illegal_map,
    changed_config,
    wrong_config,
    misaligned,
    too_wide
};

struct SilenceText {
    const char* name;
    /// Whether it is usual for a moment, and so worth a warning only if it lasts.
    bool passes;
    /// Follows the words "cell 7".
    const char* sentence;
};

/// In the order of Silence.
constexpr std::array<SilenceText, 12> silence_texts{{
    {"searching", true,
     "has not been found: check the frequency, the antenna and the cell's id with "
     "`gr_underlay estimate --pilot lte`"},
    {"lost", false, "is no longer heard: check that it is on, and the antenna"},
    {"faded", true, "is too weak to measure: if that lasts, move the antenna or raise the gain"},
    {"clipped", true, "overdrives the receiver: lower the receive gain"},
    {"fdd", false, "is an FDD cell, which never listens on this frequency: name a TDD cell"},
    {"ports", false,
     "has another number of antenna ports than was given: set `ports` to what "
     "`gr_underlay estimate --pilot lte` lists"},
    {"uncertain_map", true,
     "has uplink subframes that are not yet certain: if that lasts, it is too weak against the "
     "noise, its neighbours or its handsets, so move the antenna"},
    {"illegal_map", false,
     "seems to use subframes as no uplink-downlink configuration does: move the antenna to where "
     "it is heard better"},
    {"changed_config", false,
     "has changed its uplink-downlink configuration: if the silence lasts, set `uplink_config` to "
     "the new one, and restart"},
    {"wrong_config", false,
     "has another uplink-downlink configuration than was given: set `uplink_config` to what "
     "`gr_underlay estimate --pilot lte` lists"},
    {"misaligned", false,
     "has uplink subframes that do not hold the frame's uplink part: set `uplink_config` to what "
     "`gr_underlay estimate --pilot lte` lists, and check that all cells have the same timing"},
    {"too_wide", false,
     "has no reference signals on the frame's outer subcarriers, or they are outside the radio's "
     "flat "
     "band: use fewer subcarriers"},
}};

inline const SilenceText& text_of(Silence silence) {
    return silence_texts[static_cast<int>(silence)];
}

} // namespace gr::underlay::phy::lte
