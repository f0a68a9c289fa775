// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/grant.h"

#include "frame/checks.h"
#include "frame/samples.h"
#include "modem/constellation.h"

#include <gnuradio/underlay/link_budget.h>

#include <algorithm>
#include <tuple>

namespace gr::underlay::phy {
namespace {

// Powers between these can be squared. Anything less counts as none.
constexpr double least_power = 1e-100;
constexpr double most_power = 1e100;
// Of the sample rate. A larger shift is more likely a mistake than an oscillator's error.
constexpr double most_offset_share = 1.0 / 8;
// Fewer subcarriers than this would tell nothing of a channel's shape.
constexpr int least_comb_subcarriers = 4;

template <typename T>
void check_all(const char* name, const std::vector<T>& values, int length, T low, T high) {
    if (values.size() != static_cast<std::size_t>(length)) {
        throw std::invalid_argument(std::string(name) + " has the wrong length");
    }
    for (const T value : values) {
        check::in_range(name, value, low, high);
    }
}

void check_transmissions(const Grant& grant, const Frame& frame) {
    const int most_bytes = std::max(frame.subcarriers() * frame.uplink_symbols(), 1024);
    const auto order = [](const Transmission& each) {
        return std::tie(each.slot, each.user, each.block);
    };
    const Transmission* before = nullptr;
    for (const Transmission& each : grant.transmissions) {
        check::in_range("a transmission's slot", each.slot, grant.first_slot, grant.last_slot);
        check::in_range("a transmission's user", each.user, 0, frame.users() - 1);
        check::in_range("a transmission's age", each.slot - each.block, 0,
                        std::min(grant.max_delay, each.slot));
        check::in_range("a transmission's bytes", each.bytes, least_block_bytes, most_bytes);
        check::in_range("a transmission's base graph", each.base_graph, 1, 2);
        check::in_range("a transmission's start", each.start, 0, INT32_MAX);
        check::in_range("a transmission's length", each.length, 1, INT32_MAX);
        check::that(each.block > grant.settled_block(each.user, each.slot),
                    "a transmission's block is acknowledged");
        check::that(before == nullptr || order(*before) < order(each),
                    "transmissions must be in the order of slot, user and block");
        before = &each;
    }
}

} // namespace

void Grant::validate(const Frame& frame) const {
    check::in_range("first_slot", first_slot, 0, slot_limit(frame) - longest_grant_life);
    check::in_range("last_slot", last_slot, first_slot, first_slot + longest_grant_life - 1);
    check_all("user", user, frame.subcarriers(), -1, frame.users() - 1);
    check_all("power", power, frame.subcarriers(), 0.0, most_power);
    check_all("bits", bits, frame.subcarriers(), 0,
              version == 1 ? most_convolutional_bits : max_bits);
    check_all("sounding_power", sounding_power, frame.users(), 0.0, most_power);
    const double most_offset = frame.sample_rate() * most_offset_share;
    check_all("frequency_offset", frequency_offset, frame.users(), -most_offset, most_offset);
    check::in_range("lead", lead.value_or(1), 1, slot_limit(frame));
    check::in_range("max_report_age", max_report_age.value_or(0), 0, longest_report_age);
    for (const int value : bits) {
        if (value != 0) {
            check_bits(value);
        }
    }
    if (version == 1) {
        check_all("code_rate", code_rate, frame.users(), 0, 2);
        return;
    }
    check::in_range("max_delay", max_delay, 0, longest_packet_delay);
    check_all("references", references, frame.users(), 2, frame.payload_symbols() / 2);
    check_all("sounding_comb", sounding_comb, static_cast<int>(last_slot - first_slot + 1), 1,
              frame.subcarriers() / least_comb_subcarriers);
    check_all("acknowledged", acknowledged, frame.users(), 1, INT32_MAX);
    check_transmissions(*this, frame);
}

std::vector<Holding> Grant::holdings(int holder) const {
    std::vector<Holding> result;
    result.reserve(std::count(user.begin(), user.end(), holder));
    list_holdings(holder, result);
    return result;
}

void Grant::list_holdings(int holder, std::vector<Holding>& result) const {
    result.clear();
    for (std::size_t n = 0; n < user.size(); ++n) {
        if (user[n] == holder && power[n] >= least_power && bits[n] > 0) {
            result.push_back({static_cast<int>(n), bits[n], power[n]});
        }
    }
}

bool Grant::sounds(int holder) const {
    return sounding_power[holder] >= least_power;
}

SoundingLayout Grant::sounding_layout(const Frame& frame, std::int64_t slot) const {
    return {frame, version == 1 ? 1 : sounding_comb[slot - first_slot]};
}

PayloadLayout Grant::payload_layout(const Frame& frame, std::int64_t slot, int holder) const {
    if (version == 1) {
        return PayloadLayout(frame);
    }
    return {sounding_layout(frame, slot).payload_symbols(), references[holder]};
}

std::vector<Transmission> Grant::transmissions_of(int holder, std::int64_t slot,
                                                  int coded_bits) const {
    std::vector<Transmission> own;
    for (const Transmission& each : transmissions) {
        if (each.slot == slot && each.user == holder && coded_bits > 0) {
            own.push_back(each);
            own.back().length = std::min(each.length, coded_bits);
            coded_bits -= own.back().length;
        }
    }
    return own;
}

std::int64_t Grant::settled_block(int holder, std::int64_t slot) const {
    return std::max(first_slot - acknowledged[holder], slot - max_delay - 1);
}

int total_bits(const std::vector<Holding>& holdings) {
    int total = 0;
    for (const Holding& holding : holdings) {
        total += holding.bits;
    }
    return total;
}

} // namespace gr::underlay::phy
