// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/paths/path_estimate.h"
#include "sensing/delay_grid.h"

namespace gr::underlay::phy {

/*!
 * \brief The covariance of snapshots under a delay profile, as U diag(powers) U^H.
 *
 * The modes U are orthonormal, and are combinations of the responses of M of the profile's paths.
 * A pivoted Cholesky decomposition of the responses' inner products (Harbrecht, Peters and
 * Schneider, 2012) chooses those paths, each time the one with the most power outside the span of
 * the others. The whole profile's covariance within that span is then diagonalised. The time for
 * all this does not depend on N.
 */
class ChannelModes {
public:
    using Values = std::vector<std::complex<double>>;

    ChannelModes() = default;
    /// What is left out has at most \p tolerance of power, unless most_paths are too few.
    /// \param profile not empty, with powers above 0.
    ChannelModes(const DelayGrid& grid, const std::vector<GridPath>& profile, double tolerance);

    int size() const { return static_cast<int>(d_powers.size()); }
    /// Falling.
    const std::vector<double>& powers() const { return d_powers; }
    /// For a report, in which a mode has the energy N.
    const std::shared_ptr<const paths::Paths>& paths() const { return d_paths; }

    /// inside = U^H y, for the snapshot y that is loaded in the \p grid.
    void project(DelayGrid& grid, Values& inside) const;
    /// The amplitudes of the paths whose sum is U inside.
    void to_amplitudes(const Values& inside, Values& amplitudes) const;
    /// Takes U inside off the loaded snapshot.
    void subtract(DelayGrid& grid, const Values& inside) const;
    /// For the response a of each delay, a^H (I - U diag(shares) U^H) a.
    void unexplained(const DelayGrid& grid, const std::vector<double>& shares,
                     double* energies) const;

private:
    std::vector<double> reported_powers(const std::vector<GridPath>& profile, int period) const;

    std::vector<int> d_delays;
    paths::PathResponses d_responses;
    /// M x M, by columns: U is the responses times this.
    Values d_mixing;
    std::vector<double> d_powers;
    std::shared_ptr<const paths::Paths> d_paths;
};

} // namespace gr::underlay::phy
