// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/paths/path_estimate.h"

#include <Eigen/Core>

namespace gr::underlay::phy::lte {

/// The responses exp(-2 pi j bins[n] delays[m] / period) of paths, one in each column.
Eigen::MatrixXcd path_responses(const std::vector<int>& bins, const std::vector<int>& delays,
                                double period);

/// The strongest eigenvectors of M M^H for a matrix M, and their eigenvalues, which fall.
struct LeadingModes {
    LeadingModes() = default;
    /// Leaves out at most \p tolerance of the energy, unless \p most are too few. Keeps at least 1.
    LeadingModes(const Eigen::MatrixXcd& matrix, double tolerance, Eigen::Index most);

    Eigen::MatrixXcd vectors;
    Eigen::VectorXd energies;
};

/*!
 * \brief The linear algebra that takes a channel from where it is observed to a frame's
 * subcarriers, under one delay profile of unit power.
 *
 * The channel is the sum of the profile's paths, with independent amplitudes. The *observed* modes
 * are the eigenvectors of its covariance on the reference signals, and are estimated one by one.
 * The *reported* modes, on the subcarriers, diagonalise both the channel's covariance and the
 * error's. They are not orthogonal: a mode that lies beyond the observation is all error.
 */
class CrsModes {
public:
    struct Profile {
        std::vector<int> delays; ///< as in Paths, but not wrapped into the period
        Eigen::VectorXd amplitudes;
    };

    CrsModes() = default;
    /// \param observed the responses of the profile's paths on the reference signals.
    /// \param bins, period the frame's subcarriers, and the steps of delay in its FFT's period.
    /// \param noise the usual power of an observation's noise.
    CrsModes(const Profile& profile, const Eigen::MatrixXcd& observed, const std::vector<int>& bins,
             int period, double noise);

    const LeadingModes& observed() const { return d_observed; }

    /*!
     * \param inside the estimate's coordinates along the observed modes.
     * \param error for each of those modes, the error's share of its mean power.
     * \param level, excess the channel's mean power, and a further error of the same covariance.
     */
    void report(const Eigen::VectorXcd& inside, const Eigen::VectorXd& error, double level,
                double excess, paths::PathEstimate& result) const;

private:
    LeadingModes d_observed;
    std::shared_ptr<const paths::Paths> d_paths;
    Eigen::MatrixXcd d_to_amplitudes;
    /// The share of each reported mode (row) that each observed mode holds, and that none does.
    Eigen::MatrixXd d_shares;
    Eigen::VectorXd d_unseen;
    Eigen::VectorXd d_powers; ///< of the reported modes
    double d_left_out = 0;    ///< the power that they do not hold
};

} // namespace gr::underlay::phy::lte
