// SPDX-License-Identifier: GPL-3.0-or-later
#include "grant_inbox.h"

#include "frame/checks.h"
#include "frame/recent.h"
#include "frame/samples.h"
#include "messages/message.h"

#include <tuple>

namespace gr::underlay {
namespace {

std::vector<phy::Transmission> read_transmissions(const message::Reader& reader,
                                                  std::int64_t first_slot) {
    constexpr std::size_t columns = 7;
    const std::size_t rows = reader.length("transmissions") / columns;
    const std::vector<std::int32_t> table = reader.integers("transmissions", rows * columns);
    std::vector<phy::Transmission> result;
    result.reserve(rows);
    for (auto row = table.begin(); row != table.end(); row += columns) {
        const std::int64_t slot = first_slot + row[0];
        result.push_back({slot, row[1], slot - row[2], row[3], row[4], row[5], row[6]});
    }
    return result;
}

/// The receiver and every transmitter of a process get the same message, and share its parsing.
/// A key holds on to its message, so that no other can take its address.
std::shared_ptr<const phy::Grant> shared_grant(const pmt::pmt_t& message, const Frame& frame) {
    constexpr std::size_t usual_spread = 4; // in grants, from the first block to the last
    const auto key =
        std::tuple(message, frame.users(), frame.subcarriers(), frame.sample_rate(),
                   frame.payload_symbols(), frame.uplink_symbols(), frame.slot_length());
    static phy::Recent<std::remove_const_t<decltype(key)>, phy::Grant> recent(usual_spread);
    return recent.get(key, [&] { return parse_grant(message, frame); });
}

} // namespace

phy::Grant parse_grant(const pmt::pmt_t& message, const Frame& frame) {
    const message::Reader reader(message, message::newest_grant_version);
    phy::Grant grant;
    grant.version = static_cast<int>(reader.integer("version"));
    grant.first_slot = reader.integer("first_slot");
    grant.last_slot = reader.integer("last_slot");
    grant.user = reader.integers("user", frame.subcarriers());
    grant.power = reader.reals("power", frame.subcarriers());
    grant.bits = reader.integers("bits", frame.subcarriers());
    grant.sounding_power = reader.reals("sounding_power", frame.users());
    grant.frequency_offset = reader.reals("frequency_offset", frame.users());
    if (reader.has("lead")) {
        grant.lead = reader.integer("lead");
    }
    if (reader.has("max_report_age")) {
        grant.max_report_age = reader.integer("max_report_age");
    }
    if (grant.version == 1) {
        grant.code_rate = reader.integers("code_rate", frame.users());
    } else {
        grant.references = reader.integers("references", frame.users());
        grant.sounding_comb = reader.integers("sounding_comb", reader.length("sounding_comb"));
        grant.acknowledged = reader.integers("acknowledged", frame.users());
        grant.max_delay = reader.integer("max_delay");
        check::in_range("first_slot", grant.first_slot, 0, phy::slot_limit(frame));
        grant.transmissions = read_transmissions(reader, grant.first_slot);
    }
    grant.validate(frame);
    return grant;
}

void GrantInbox::receive(const pmt::pmt_t& message) {
    using Outcome = phy::GrantStore::Outcome;
    d_used = true;
    try {
        const auto grant = shared_grant(message, d_frame);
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
