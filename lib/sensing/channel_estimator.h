// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/paths/path_estimate.h"
#include "frame/pilots.h"

#include <gnuradio/underlay/delay_profile.h>

#include <memory>

namespace gr::underlay::phy {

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
    /// \param gain_per_power the channel's gain for each unit of the pilots' received power.
    ChannelEstimator(const Frame& frame, const Pilots& pilots, const DelayProfile& start,
                     int max_modes, double gain_per_power);
    ChannelEstimator(const ChannelEstimator&) = delete;
    ChannelEstimator& operator=(const ChannelEstimator&) = delete;
    ~ChannelEstimator();

    /// \param spectrum, noise those of a Reception.
    /// \return valid until the next call.
    const paths::PathEstimate& estimate(const std::vector<gr_complex>& spectrum, double noise);

    /// The running mean of the noise, on the scale of a Reception.
    double noise() const;

private:
    class State;
    std::unique_ptr<State> d_state;
};

/// Equal power from 0 to \p max_delay seconds, or to the end of the FFT's period.
DelayProfile even_profile(const Frame& frame, double max_delay);

} // namespace gr::underlay::phy
