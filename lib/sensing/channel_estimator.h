// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/pilots.h"

#include <gnuradio/underlay/delay_profile.h>

#include <memory>

namespace gr::underlay::phy {

/// The fields of a channel report; see docs/messages.md.
struct ChannelEstimate {
    std::vector<gr_complex> estimate;
    std::vector<double> error_variance;
    std::vector<gr_complex> basis;
    std::vector<double> error_power;
    std::vector<double> channel_power;
    /// Per subcarrier in one period, in the units of the estimate.
    double noise = 0;
};

/*!
 * \brief Linear minimum mean square error (LMMSE) estimation, under a prior learnt from the stream.
 *
 * This is the low-rank estimator of Edfors et al., "OFDM channel estimation by singular value
 * decomposition" (1998). With the channel's covariance U diag(c) U^H from DelayLearner, a snapshot
 * y and the noise power v:
 *
 *     estimate = U diag(c / (c + v)) U^H y,    error covariance = U diag(c v / (c + v)) U^H.
 *
 * That error holds only if the prior is right. Where Stein's unbiased risk estimate of the error
 * is larger, the difference (the "misfit") is added to the reported error.
 */
class ChannelEstimator {
public:
    ChannelEstimator(const Frame& frame, const Pilots& pilots, const DelayProfile& start,
                     int max_modes);
    ChannelEstimator(const ChannelEstimator&) = delete;
    ChannelEstimator& operator=(const ChannelEstimator&) = delete;
    ~ChannelEstimator();

    /// \param spectrum, noise those of a Reception, for pilots sent with power 1.
    ChannelEstimate estimate(const std::vector<std::complex<double>>& spectrum, double noise);

private:
    class State;
    std::unique_ptr<State> d_state;
};

/// Equal power from 0 to \p max_delay seconds, or to the end of the FFT's period.
DelayProfile even_profile(const Frame& frame, double max_delay);

} // namespace gr::underlay::phy
