// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/checks.h"
#include "frame/samples.h"
#include "messages/message.h"

/// What the sources of a test primary user share when they make timed bursts.
namespace gr::underlay::timed_source {

/// The slot of a message on `clock`. \throws std::invalid_argument if it has none.
inline std::int64_t clock_slot(const pmt::pmt_t& clock, const Frame& frame) {
    const std::int64_t slot = message::Reader(clock, message::newest_clock_version).integer("slot");
    check::that(slot >= 0 && slot < phy::slot_limit(frame), "slot is out of range");
    return slot;
}

/// Whether a source that is about to make \p next_slot must start afresh from the clock's \p slot.
inline bool has_lost_clock(std::int64_t next_slot, std::int64_t slot, std::int64_t lead) {
    // Slot + 1 has begun by now. A clock that goes far back has been set anew.
    return next_slot < slot + 2 || next_slot > slot + 2 * lead + 64;
}

} // namespace gr::underlay::timed_source
