// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/cell_tracker.h"
#include "sensing/lte/sync_search.h"

#include <map>

namespace gr::underlay::phy::lte {

/*!
 * \brief Finds and follows the cells in a stream.
 *
 * It decides when to search, and which candidates get a tracker. Searches are paced by the stream's
 * samples, so the result does not depend on the speed of the computer.
 */
class CellFinder {
public:
    struct Settings {
        double sample_rate;
        /// The Hz around the carrier whose reference signals will be read.
        double bandwidth;
        /// The only cell to look for, if given.
        std::optional<int> cell_id;
        /// In Hz.
        double max_offset = max_carrier_offset;
        /// Whether the carrier is most likely within 10 kHz, and earlier frames are of no use.
        bool is_synchronised = false;
        bool maps = true;
        /// Whether the stream is only listened to. Spurs are then cancelled, and a cell is followed
        /// through jumps of its timing. Where sending depends on it, a jump must end the cell.
        bool is_free_running = false;
    };

    explicit CellFinder(const Settings& settings);

    /// Takes the stream's samples from \p first on; at most 10 ms between calls of advance().
    void append(std::int64_t first, const gr_complex* samples, int count);
    /// Works through what has been appended.
    /// \param deaf the subframes in which the receiver may be deaf.
    void advance(SubframeSet deaf = {});

    Demodulator& demodulator() { return d_demodulator; }
    const Recording& recording() const { return d_recording; }
    /// Null unless the cell is confirmed, and not lost. A cell that restarts gets a new tracker.
    std::shared_ptr<const CellTracker> tracker(int cell_id) const;
    /// The strongest first, and lost ones last. Unnamed cells that are very weak are left out.
    std::vector<CellInfo> cells() const;
    bool has_lost(int cell_id) const;
    /// Grows when a cell is found or lost, its timing jumps, or its configuration changes.
    std::int64_t changes() const { return d_changes; }

private:
    void follow(SubframeSet deaf);
    void follow_cells(SubframeSet deaf);
    void adopt(const std::shared_ptr<CellTracker>& candidate);
    void lose(const std::shared_ptr<CellTracker>& tracker);
    /// The strongest of the steady cells, or of all if none is steady. Null if there is none.
    CellTracker* leader() const;
    JumpFinder* jumps() { return d_settings.is_free_running ? &d_jumps : nullptr; }
    void search_known();
    void search_all();
    void search_near(const CellTracker& known);
    void search(double centre, double range);
    bool is_wanted(int cell_id) const;

    Settings d_settings;
    Recording d_recording;
    Demodulator d_demodulator{d_recording};
    /// Only while it is needed, since its buffers are large.
    std::unique_ptr<SyncSearch> d_search;

    std::map<int, std::shared_ptr<CellTracker>> d_cells;
    std::vector<std::shared_ptr<CellTracker>> d_candidates;
    std::map<int, CellInfo> d_lost;
    /// Those of the lost cells that a free-running finder will go on from, if it finds them again.
    std::map<int, std::shared_ptr<const CellTracker>> d_earlier;
    JumpFinder d_jumps;
    std::int64_t d_changes = 0;

    /// The searches of each kind so far, and the position at which the next is due.
    struct Pace {
        int count = 0;
        double due = SyncSearch::length;
    };
    Pace d_wide, d_near;
    double d_last_frequency = 0;
};

} // namespace gr::underlay::phy::lte
