// SPDX-License-Identifier: GPL-3.0-or-later
#include "grant_inbox.h"

#include "message.h"

namespace gr::underlay {

phy::Grant parse_grant(const pmt::pmt_t& message, const Frame& frame) {
    const message::Reader reader(message);
    phy::Grant grant;
    grant.first_slot = reader.integer("first_slot");
    grant.last_slot = reader.integer("last_slot");
    grant.user = reader.integers("user", frame.subcarriers());
    grant.power = reader.reals("power", frame.subcarriers());
    grant.bits = reader.integers("bits", frame.subcarriers());
    grant.code_rate = reader.integers("code_rate", frame.users());
    grant.sounding_power = reader.reals("sounding_power", frame.users());
    grant.frequency_offset = reader.reals("frequency_offset", frame.users());
    if (reader.has("lead")) {
        grant.lead = reader.integer("lead");
    }
    if (reader.has("max_report_age")) {
        grant.max_report_age = reader.integer("max_report_age");
    }
    grant.validate(frame);
    return grant;
}

void GrantInbox::receive(const pmt::pmt_t& message) {
    using Outcome = phy::GrantStore::Outcome;
    d_used = true;
    try {
        const auto grant = std::make_shared<const phy::Grant>(parse_grant(message, d_frame));
        d_awaits_slot_zero &= grant->first_slot != 0;
        const Outcome outcome = d_awaits_slot_zero ? Outcome::late : d_store.add(grant);
        if (outcome != Outcome::stored) {
            ++(outcome == Outcome::late ? d_late : d_malformed);
        }
    } catch (const std::invalid_argument&) {
        ++d_malformed;
    }
}

void GrantInbox::restart() {
    d_store = phy::GrantStore(d_lockstep);
    d_awaits_slot_zero = d_lockstep && d_used;
}

} // namespace gr::underlay
