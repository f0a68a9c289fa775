// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include <complex>
#include <cstdint>
#include <vector>

namespace gr::underlay::message {

/// How much a transmitter has left to send, and for how many slots it has sent nothing.
struct Status {
    /// Throws std::invalid_argument, naming the key, for whatever is malformed.
    static Status read(const pmt::pmt_t& message, int users);

    int user = 0;
    std::int64_t slot = 0, queued_bytes = 0, silent_slots = 0;
    double leakage = 0;
};

/// What the base station's receiver saw in one slot; see docs/messages.md.
///
/// A report without a channel has one of no phase. One without the state of hybrid ARQ
/// acknowledges everything.
struct UplinkReport {
    struct OpenBlock {
        int user, age, information;
    };

    /// Throws std::invalid_argument, naming the key, for whatever is malformed.
    static UplinkReport read(const pmt::pmt_t& message, int users, int subcarriers);

    std::int64_t slot = 0;
    std::vector<std::int32_t> sounded, block_errors, settled;
    std::vector<double> gains, noise;
    std::vector<std::complex<float>> channel;
    std::vector<OpenBlock> open_blocks;
};

} // namespace gr::underlay::message
