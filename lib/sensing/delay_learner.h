// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/channel_modes.h"
#include "sensing/packed_snapshot.h"

#include <gnuradio/underlay/delay_profile.h>

#include <deque>

namespace gr::underlay::phy {

/*!
 * \brief Learns a channel's power delay profile, and so its covariance, from noisy snapshots.
 *
 * The profile is a power p on each point of a fine grid of delays over the FFT's period. It is
 * fitted by maximum likelihood, with the multiplicative fixed-point update of sparse Bayesian
 * learning (Tipping, 2001):
 *
 *     p *= mean over snapshots y of |a^H C^-1 y|^2 / (a^H C^-1 a),
 *
 * where a is the response of a path at that delay, and C the covariance of y under the present
 * profile. The update is slow to raise a power from near 0, so widen() adds new paths at once,
 * from the peaks of the residual's periodogram.
 *
 * `noise` is the power of a snapshot's noise on one subcarrier. Every call must be given an equal
 * grid, and leaves its snapshot loaded there.
 */
class DelayLearner {
public:
    DelayLearner(const Frame& frame, DelayProfile start);

    /// \param fades how far the channel has moved since the last call; 1 is an independent draw.
    void observe(DelayGrid& grid, const Snapshot& snapshot, double noise, double fades);

    /// Adds the paths that stand out in what the modes leave of \p snapshot. False if none do.
    bool widen(DelayGrid& grid, const Snapshot& snapshot, double noise);

    /// Empty before the first snapshot.
    const ChannelModes& modes() const { return d_modes; }

private:
    struct Remembered {
        PackedSnapshot values;
        double noise;
    };

    void begin(DelayGrid& grid, const Snapshot& snapshot, double noise);
    void remember(const Snapshot& snapshot, double noise);
    void refine(DelayGrid& grid, double noise);
    void adopt(const DelayGrid& grid, const double* profile, double noise);

    Frame d_frame;
    DelayProfile d_start;
    std::vector<GridPath> d_first_profile;
    /// Without the points that are too weak to matter.
    std::vector<GridPath> d_profile;
    ChannelModes d_modes;
    std::deque<Remembered> d_snapshots;
    bool d_has_newest = false; ///< whether those include the snapshot last observed
    /// Fades since the start, and since the last snapshot that was remembered.
    double d_fades = 0;
    double d_fades_since_snapshot = 0;
    int d_refinements = 0;
    int d_since_refinement = 0;
};

} // namespace gr::underlay::phy
