// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/central_crs.h"
#include "sensing/lte/sync_search.h"

namespace gr::underlay::phy::lte {

/// How far a stream's timing has jumped: by samples, which are negative if some were lost, and by
/// frames that only the frame numbers show.
struct Slip {
    double samples = 0;
    int frames = 0;
};

/// How well the reference signals of one or more subframes fit a timing.
struct TimingFit {
    /// Their smooth share, less that of noise.
    double share = 0;
    /// Their mean delay, in samples.
    double delay = 0;

    static TimingFit of(const PortChannel* channels, int ports);
};

/*!
 * \brief Finds where a cell went when the stream lost samples, and remembers it for the others.
 *
 * A small jump shows as a step in the mean delay of the reference signals. After a large one the
 * synchronisation signals suggest timings, and the reference signals decide.
 */
class JumpFinder {
public:
    /// The positions from the start of a half-frame that find() looks at.
    static constexpr int length = (SyncSearch::half_frames + 1) * half_frame_samples;

    /// A half-frame that is not as it was expected.
    struct Doubt {
        Candidate expected;
        const CentralCrs* crs;
        int ports;
        /// The cell's usual share, and the least step of delay that fading would not explain.
        double usual_share, least_jump;
        /// The mean delay in the last half-frame that was heard.
        double last_delay;
    };

    /// \returns the samples by which the half-frame is late, modulo a frame, if it has jumped.
    std::optional<double> find(Demodulator& demodulator, const Doubt& doubt);
    /// Whether the half-frame shares a \p jump that another cell has made.
    static bool fits(Demodulator& demodulator, const Doubt& doubt, double jump);
    /// Whether the half-frame alone has more than \p share at a multiple of 43 samples, where the
    /// reference signals recur. Such a jump costs no more share than a slight fade does.
    static bool fits_an_alias(Demodulator& demodulator, const Doubt& doubt, double share);

    /// Notes that the stream slipped before \p position.
    void note(double position, const Slip& slip);
    /// Adds \p frames to the last slip.
    void amend(int frames);
    /// The sum of the slips before \p position.
    Slip total_before(double position) const;

private:
    void search(Demodulator& demodulator, const Candidate& expected);

    std::unique_ptr<SyncSearch> d_search;
    int d_cell_id = 0;
    /// The jumps that the last search suggested, and the position from which the next may look.
    std::vector<double> d_suggested;
    double d_next_search = 0;
    /// The latest slips' positions, and the totals after them.
    std::deque<std::pair<double, Slip>> d_totals;
};

} // namespace gr::underlay::phy::lte
