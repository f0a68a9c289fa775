// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/checks.h"
#include "frame/samples.h"
#include "messages/message.h"

namespace gr::underlay {

/// The slots of a grant, for blocks that need no more of it. Every call throws
/// std::invalid_argument if what it reads is missing or out of range.
class GrantSlots {
public:
    GrantSlots(const pmt::pmt_t& grant, const Frame& frame)
        : d_reader(grant, message::newest_grant_version), d_limit(phy::slot_limit(frame)) {}

    std::int64_t first() const { return read("first_slot"); }
    std::int64_t last() const { return read("last_slot"); }
    std::int64_t lead() const { return read("lead"); }

private:
    std::int64_t read(const char* key) const {
        return check::in_range(key, d_reader.integer(key), 0, d_limit);
    }

    message::Reader d_reader;
    std::int64_t d_limit;
};

} // namespace gr::underlay
