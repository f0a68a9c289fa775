// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scheduling/terms.h"

#include <gnuradio/underlay/frame.h>
#include <pmt/pmt.h>

#include <optional>

namespace gr::underlay::scheduling {

/// What the allocator tells both ends of the link; see docs/messages.md.
struct Grant {
    /// The allocator's `lead` and `max_report_age`.
    using Timing = std::pair<int, int>;

    /// A silent one, which acknowledges all blocks from this age on.
    Grant(const Frame& frame, Slots life, int longest_delay, int acknowledged_age);

    pmt::pmt_t message(std::optional<Timing> timing) const;

    Slots slots;
    int max_delay;
    std::vector<std::int32_t> user, bits, references, sounding_comb, acknowledged, transmissions;
    std::vector<double> power, sounding_power, frequency_offset;
    /// Each user's sum of log2(1 + SNR) over its subcarriers. It is not part of the message.
    std::vector<double> shannon_bits;
};

} // namespace gr::underlay::scheduling
