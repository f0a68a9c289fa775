// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/grant.h"

#include "messages/message.h"

namespace gr::underlay::scheduling {

Grant::Grant(const Frame& frame, Slots life, int longest_delay, int acknowledged_age)
    : slots(life), max_delay(longest_delay), user(frame.subcarriers(), -1),
      bits(frame.subcarriers()), references(frame.users(), 2), sounding_comb(life.size(), 1),
      acknowledged(frame.users(), acknowledged_age), power(frame.subcarriers()),
      sounding_power(frame.users()), frequency_offset(frame.users()), shannon_bits(frame.users()) {}

pmt::pmt_t Grant::message(std::optional<Timing> timing) const {
    constexpr long version = 2;
    message::Writer writer(version);
    // Only readers that were written for version 1 look for this key.
    writer.integers("code_rate", std::vector<std::int32_t>(references.size()));
    writer.integer("first_slot", slots.first)
        .integer("last_slot", slots.last)
        .integers("user", user)
        .reals("power", power)
        .integers("bits", bits)
        .reals("sounding_power", sounding_power)
        .reals("frequency_offset", frequency_offset)
        .integers("references", references)
        .integers("sounding_comb", sounding_comb)
        .integers("acknowledged", acknowledged)
        .integers("transmissions", transmissions)
        .integer("max_delay", max_delay);
    if (timing) {
        writer.integer("lead", timing->first).integer("max_report_age", timing->second);
    }
    return writer.message();
}

} // namespace gr::underlay::scheduling
