// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <deque>
#include <limits>
#include <map>
#include <optional>
#include <vector>

namespace gr::underlay::phy {

/*!
 * Remembers in which slots a user heard each primary user's pilots, so that its transmitter can
 * stop by itself.
 *
 * The answer about a slot never depends on reports of later slots, however far those run ahead.
 * That keeps lockstep repeatable.
 */
class PilotWatch {
public:
    /// \p watched lists the primary users that must be heard. Without it, all that get a report.
    PilotWatch(const Frame& frame, const std::optional<std::vector<int>>& watched);

    /// Takes one report. Slots rise; one that does not means that the clock was set back.
    void note(int primary, std::int64_t slot, bool found);
    /// From \p slot on, the sightings of \p primary before it count no longer.
    void revoke(int primary, std::int64_t slot);
    /// Whether every watched primary user was heard in \p slot or the \p max_age slots before.
    bool heard(std::int64_t slot, int max_age) const;
    /// Whether every watched primary user's reports have reached \p slot.
    bool reaches(std::int64_t slot) const;
    /// Frees what no question about \p slot or a later one needs.
    void forget_before(std::int64_t slot);
    /// Forgets every report, for a new run.
    void restart();

private:
    /// Consecutive slots with pilots.
    struct Run {
        std::int64_t first, last;
        std::int64_t revoked_in = std::numeric_limits<std::int64_t>::max();
    };
    struct History {
        std::int64_t newest_report = -1;
        std::deque<Run> runs;
    };

    bool d_watches_all;
    std::map<int, History> d_primaries;
};

} // namespace gr::underlay::phy
