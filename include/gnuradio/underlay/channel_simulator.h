// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/channel_settings.h>
#include <gnuradio/underlay/frame.h>

namespace gr::underlay {

/*!
 * \brief The air between K users, P primary users (PUs) and the base station.
 *
 * Every link fades on its own, and that between a user and a PU is the same both ways. The
 * defaults are a clean channel. Gains are linear mean power gains. Where an argument has a value
 * for each user or link, a single value stands for all.
 *
 * Ports:
 *     inputs: complex streams; the K users' transmitters, then the P PUs'. All streams must be
 *         connected, are continuous from sample 0, and pass in whole OFDM symbols. Tags are not
 *         passed on.
 *     outputs: complex streams; the base station's antenna, then the K users' antennas (PUs and
 *         noise), then for each PU the users' signals alone, without noise. With a trace, the
 *         users' antennas begin with the tag block_fading.
 */
class UNDERLAY_API channel_simulator : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<channel_simulator>;

    /// \param frame the link's Frame.
    static sptr make(const Frame& frame, const ChannelSettings& settings);

    virtual const Frame& frame() const = 0;

    /// Changes uplink_gain from the next symbol.
    virtual void set_uplink_gain(const std::vector<double>& gain) = 0;
    /// Changes primary_gain from the next symbol.
    virtual void set_primary_gain(const std::vector<double>& gain) = 0;
    /// Changes primary_to_base_gain from the next symbol.
    virtual void set_primary_to_base_gain(const std::vector<double>& gain) = 0;
    /// Changes frequency_offset from the next symbol.
    virtual void set_frequency_offset(const std::vector<double>& offset) = 0;
    /// Changes noise_power from the next symbol.
    virtual void set_noise_power(double power) = 0;
    /// Changes user_noise_power from the next symbol.
    virtual void set_user_noise_power(const std::vector<double>& power) = 0;
};

} // namespace gr::underlay
