// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/channel_settings.h>
#include <gnuradio/underlay/frame.h>

namespace gr::underlay {

/*!
 * \brief The air between K users, P primary users and the base station.
 *
 * Inputs: the K users' transmitters, then the P primary users'. Outputs: the base station's
 * antenna, then the K users' antennas (primary users and noise), then for each primary user the
 * users' signals alone, without noise. All are complex samples, continuous from sample 0, and
 * pass in whole OFDM symbols. Tags are not passed on.
 *
 * A link with a delay that is no whole number of samples is 3 samples later than its profile says,
 * which is the latency of the interpolator.
 */
class UNDERLAY_API channel_simulator : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<channel_simulator>;

    static sptr make(const Frame& frame, const ChannelSettings& settings);

    virtual const Frame& frame() const = 0;

    /// Each takes a list like that of ChannelSettings, and acts from the next symbol.
    virtual void set_uplink_gain(const std::vector<double>& gain) = 0;
    virtual void set_primary_gain(const std::vector<double>& gain) = 0;
    virtual void set_primary_to_base_gain(const std::vector<double>& gain) = 0;
    virtual void set_frequency_offset(const std::vector<double>& offset) = 0;
    virtual void set_noise_power(double power) = 0;
    virtual void set_user_noise_power(const std::vector<double>& power) = 0;
};

} // namespace gr::underlay
