// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/coding/harq_receiver.h"

#include <gnuradio/gr_complex.h>
#include <gnuradio/underlay/frame.h>

namespace gr::underlay::phy {

/// The uplink report of docs/messages.md, with the slot's packets and some of its symbols.
struct SlotResult {
    SlotResult(const Frame& frame, std::int64_t slot)
        : slot(slot), sounded(frame.users()), gains(frame.users() * frame.subcarriers()),
          channel(gains.size()), noise(frame.subcarriers(), 1.0), blocks(frame.users()),
          block_errors(frame.users()), settled(frame.users()), snr(frame.subcarriers()),
          packets(frame.users()), symbols(frame.users()) {}

    std::int64_t slot;
    bool locked = false;
    std::vector<std::int32_t> sounded;
    std::vector<double> gains;
    std::vector<gr_complex> channel;
    std::vector<double> noise;
    std::vector<std::int32_t> blocks;
    std::vector<std::int32_t> block_errors;
    std::vector<std::int32_t> settled;
    std::vector<std::int32_t> open_blocks;
    std::vector<double> snr;
    /// For each user.
    std::vector<std::vector<Delivery>> packets;
    std::vector<std::vector<gr_complex>> symbols;
};

} // namespace gr::underlay::phy
