// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/channel_modes.h"

#include <gnuradio/underlay/delay_profile.h>
#include <gnuradio/underlay/frame.h>

#include <deque>
#include <memory>

namespace gr::underlay::phy {

/*!
 * \brief Learns a channel's delay profile, and so its modes, from noisy snapshots.
 *
 * The profile is the power at each of a fine grid of delays, all round the FFT's period. It moves
 * toward the one under which the remembered snapshots are most likely. That is slow to add a path,
 * so widen() adds at once what a snapshot shows to be missing.
 *
 * A snapshot is weights[n] times the channel, plus white noise of power `noise`.
 */
class DelayLearner {
public:
    DelayLearner(const Frame& frame, Eigen::VectorXd weights, DelayProfile start);
    DelayLearner(const DelayLearner&) = delete;
    DelayLearner& operator=(const DelayLearner&) = delete;
    ~DelayLearner();

    /// \param novelty how far the channel has moved since the last call; 1 is a fresh fade.
    void observe(const Eigen::VectorXcd& snapshot, double noise, double novelty);

    /// Adds the paths that stand out in what the modes leave of \p snapshot. False if none do.
    bool widen(const Eigen::VectorXcd& snapshot, double noise);

    /// Empty before the first snapshot.
    const ChannelModes& modes() const { return d_modes; }

private:
    struct Snapshot {
        Eigen::VectorXcd values;
        double noise;
    };
    class Transform;

    void begin(const Eigen::VectorXcd& snapshot, double noise);
    void remember(const Eigen::VectorXcd& snapshot, double noise);
    void refine(double noise);
    void rebuild_modes(double noise);
    double negligible_power(double noise) const;

    Frame d_frame;
    std::vector<int> d_bins;
    Eigen::VectorXd d_weights;
    Eigen::VectorXd d_taper;
    DelayProfile d_start;
    std::unique_ptr<Transform> d_transform;
    Eigen::ArrayXd d_first_profile;
    Eigen::ArrayXd d_profile;
    ChannelModes d_modes;
    std::deque<Snapshot> d_snapshots;
    /// Novelty since the start, and since the last snapshot that was remembered.
    double d_fades = 0;
    double d_novelty = 0;
    int d_refinements = 0;
    int d_since_refinement = 0;
};

} // namespace gr::underlay::phy
