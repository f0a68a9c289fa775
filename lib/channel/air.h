// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/antenna.h"
#include "channel/fading_link.h"
#include "channel/trace_links.h"

#include <gnuradio/underlay/channel_settings.h>

#include <memory>

namespace gr::underlay::phy {

/// All links of channel_simulator, one OFDM symbol at a time. Each receiver gets the sum over
/// senders of sqrt(gain) times the signal through that link, plus white Gaussian noise. A user and
/// a primary user share one link in both directions. Ports and settings are the block's.
class Air {
public:
    Air(const Frame& frame, const ChannelSettings& settings);

    /// \param sample where the first symbol lies on the clock. Fading moves on with each symbol.
    void carry(std::int64_t sample, const gr_complex* const* inputs, gr_complex* const* outputs,
               int symbols = 1);

    void set_uplink_gain(const std::vector<double>& gain);
    void set_primary_gain(const std::vector<double>& gain);
    void set_primary_to_base_gain(const std::vector<double>& gain);
    void set_frequency_offset(const std::vector<double>& offset);
    void set_noise_power(double power);
    void set_user_noise_power(const std::vector<double>& power);

private:
    void build_links(const ChannelSettings& settings);
    void build_antennas();
    /// Each takes the symbol that begins \p offset samples into every port.
    void carry_uplink(std::int64_t slot, const gr_complex* const* inputs,
                      gr_complex* const* outputs, int offset);
    void hear_at_users(std::int64_t slot, gr_complex* const* outputs, int offset);

    void add(FadingLink& link, float amplitude, SendingAntenna& sender, ReceivingAntenna& receiver);
    /// For a link between a user and a primary user. A trace adds to \p out, not to \p receiver.
    void add_across(std::int64_t slot, int link, SendingAntenna& sender, ReceivingAntenna& receiver,
                    gr_complex* out);

    Frame d_frame;
    int d_users;
    int d_primaries;
    bool d_half_duplex;
    /// Turns power per subcarrier into the mean squared magnitude of white samples.
    double d_noise_scale;

    std::vector<FadingLink> d_uplinks;
    std::vector<FadingLink> d_base_links;
    /// K x P of one kind or the other.
    std::vector<FadingLink> d_primary_links;
    std::unique_ptr<TraceLinks> d_trace;

    std::vector<float> d_uplink_amplitude;
    std::vector<float> d_base_amplitude;
    std::vector<float> d_primary_amplitude;
    std::vector<double> d_frequency_offset;
    float d_base_noise = 0;
    std::vector<float> d_user_noise;

    std::vector<Oscillator> d_oscillators;
    /// Null if the links filter the samples directly.
    std::unique_ptr<OverlapSave> d_overlap_save;
    /// The users, then the primary users.
    std::vector<SendingAntenna> d_senders;
    /// The base station's, which then serves each user in turn; and the primary users'.
    std::vector<ReceivingAntenna> d_receivers;
    /// Beside a cell, the last slot in which each user sent.
    std::vector<std::int64_t> d_sent_in;
    std::mt19937_64 d_noise_keys;
    std::int64_t d_symbol = 0;
};

} // namespace gr::underlay::phy
