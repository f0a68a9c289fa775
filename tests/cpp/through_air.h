// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/air.h"
#include "sensing/primary_signal.h"

#include <array>

namespace gr::underlay::phy {

/// Each output of a simulator with one user and one primary user, who both send the latter's
/// signal.
inline std::array<std::vector<gr_complex>, 3>
through_air(const Frame& frame, const ChannelSettings& settings, int slots) {
    Air air(frame, settings);
    PrimarySignal primary(frame, 0, {}, 1);
    std::array<std::vector<gr_complex>, 3> heard;
    heard.fill(std::vector<gr_complex>(static_cast<std::size_t>(slots) * frame.slot_length()));
    std::vector<gr_complex> sent;
    for (int t = 0; t < slots * frame.slot_length(); t += frame.symbol_length()) {
        const int within = t % frame.slot_length();
        if (within == 0) {
            primary.next_slot(1.0, 1.0, sent);
        }
        const std::array<const gr_complex*, 2> inputs{&sent[within], &sent[within]};
        const std::array<gr_complex*, 3> outputs{&heard[0][t], &heard[1][t], &heard[2][t]};
        air.carry(t, inputs.data(), outputs.data());
    }
    return heard;
}

/// Every impairment at once.
inline ChannelSettings harsh(const Frame& frame) {
    ChannelSettings settings;
    settings.profile = DelayProfile::named("etu", 0, frame.sample_rate());
    settings.doppler = {80.0};
    settings.primary_to_base_gain = {0.5};
    settings.noise_power = 0.01;
    settings.user_noise_power = {0.001};
    settings.delay = {1.3};
    settings.frequency_offset = {700.0};
    settings.phase_drift = {0.1};
    return settings;
}

} // namespace gr::underlay::phy
