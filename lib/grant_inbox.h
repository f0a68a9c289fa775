// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/grant_store.h"

#include <pmt/pmt.h>

#include <atomic>

namespace gr::underlay {

/// \throws std::invalid_argument naming the key, unless \p message is a valid grant for \p frame.
phy::Grant parse_grant(const pmt::pmt_t& message, const Frame& frame);

/// What arrives on a block's `grant` port: stored if valid and in time, and counted if not.
class GrantInbox {
public:
    GrantInbox(const Frame& frame, bool lockstep)
        : d_frame(frame), d_lockstep(lockstep), d_store(lockstep) {}

    void receive(const pmt::pmt_t& message);
    /// For a new run. In lockstep, what the last one left in the port is refused.
    void restart();

    phy::GrantStore& store() { return d_store; }
    std::int64_t late() const { return d_late; }
    std::int64_t malformed() const { return d_malformed; }

private:
    Frame d_frame;
    bool d_lockstep;
    phy::GrantStore d_store;
    bool d_used = false;
    bool d_awaits_slot_zero = false;
    std::atomic<std::int64_t> d_late{0};
    std::atomic<std::int64_t> d_malformed{0};
};

} // namespace gr::underlay
