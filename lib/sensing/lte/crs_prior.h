// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/crs_modes.h"

#include <gnuradio/underlay/frame.h>

#include <array>

namespace gr::underlay::phy::lte {

/*!
 * \brief Learns the delay profile of a port's channel, and where in the band its noise is high.
 *
 * A port's reference signals alternate between two *combs* of every sixth subcarrier. A *snapshot*
 * holds the mean on each subcarrier of the lower comb, and then of the upper one.
 *
 * The profile is the snapshots' mean periodogram under a Hann window, less the noise. The window
 * blurs each path by about a microsecond in six resource blocks. That costs some noise, but keeps
 * the prior true when paths move, and stops it from fitting interference that repeats.
 */
class CrsPrior {
public:
    /// \param shift the first subcarrier of the lower comb, 0 to 2.
    /// \param delay that of the strongest path, in seconds.
    CrsPrior(const Frame& frame, int resource_blocks, int shift, double delay);

    /// Makes a first guess. The other functions need one.
    void begin(const Eigen::VectorXcd& snapshot);
    /// \param noise that of a value of the snapshot whose weight is 1.
    /// \param misses the power that the modes leave at each place, on any scale.
    /// \param level the channel's mean power.
    /// \return whether the modes and the weights have changed.
    bool learn(const Eigen::VectorXcd& snapshot, double noise, const Eigen::ArrayXd& misses,
               double level);

    /// Whether the last snapshot showed a path that the earlier ones did not.
    bool has_new_path() const { return d_has_new_path; }
    /// The factors that make the noise white: 1, or less where there is a spike or a narrow signal.
    const Eigen::ArrayXd& weights() const { return d_weights; }
    /// Of weighted snapshots.
    const CrsModes& modes() const { return d_modes; }
    /// Orthonormal columns that span all signal on one comb, however it changes with time. They
    /// leave at least a sixth of the dimensions, in which there is only noise.
    const Eigen::MatrixXcd& signal_space(int comb) const { return d_signal_space[comb]; }

private:
    /// Fills d_periodogram, and returns the floor that its median implies.
    double scan(const Eigen::VectorXcd& snapshot);
    void weigh_places();
    void adopt();
    double floor_per_noise() const { return (d_taper / d_weights).square().sum(); }

    int d_resource_blocks;
    double d_new_path_ratio; ///< of a periodogram to what was expected
    std::vector<int> d_bins;
    int d_period;
    /// A grid over the 22 us that a snapshot can tell apart, in the steps of Paths, and in seconds
    /// from the strongest path.
    std::vector<int> d_delays;
    std::vector<double> d_offsets;
    Eigen::MatrixXcd d_responses;
    Eigen::ArrayXd d_taper;
    Eigen::VectorXcd d_tapered;
    Eigen::ArrayXd d_periodogram, d_expected;
    /// Running means. Each periodogram is scaled to a sum of 1, and its floor with it.
    Eigen::ArrayXd d_mean, d_misses;
    double d_floor = 0;
    double d_usual_floor = 0; ///< not scaled
    int d_count = 0, d_places_count = 0;
    int d_next_adoption = 1;
    bool d_has_new_path = false;
    Eigen::ArrayXd d_adopted; ///< the profile of the modes, on the scale of d_mean
    Eigen::ArrayXd d_weights;
    CrsModes d_modes;
    std::array<Eigen::MatrixXcd, 2> d_signal_space;
};

} // namespace gr::underlay::phy::lte
