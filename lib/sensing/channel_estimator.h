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
 * \brief LMMSE estimation under a prior that is learnt from the stream.
 *
 * Whatever the prior fails to explain is measured, and added to the reported error.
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
