// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/grant.h"

#include "frame/checks.h"
#include "modem/constellation.h"

#include <gnuradio/underlay/link_budget.h>

namespace gr::underlay::phy {
namespace {

// Powers between these can be squared. Anything less counts as none.
constexpr double least_power = 1e-100;
constexpr double most_power = 1e100;
// Of the sample rate. A larger shift is more likely a mistake than an oscillator's error.
constexpr double most_offset_share = 1.0 / 8;

template <typename T>
void check_all(const char* name, const std::vector<T>& values, int length, T low, T high) {
    if (values.size() != static_cast<std::size_t>(length)) {
        throw std::invalid_argument(std::string(name) + " has the wrong length");
    }
    for (const T value : values) {
        check::in_range(name, value, low, high);
    }
}

} // namespace

std::int64_t slot_limit(const Frame& frame) {
    return (std::int64_t{1} << 62) / frame.slot_length();
}

void Grant::validate(const Frame& frame) const {
    check::in_range("first_slot", first_slot, 0, slot_limit(frame) - longest_grant_life);
    check::in_range("last_slot", last_slot, first_slot, first_slot + longest_grant_life - 1);
    check_all("user", user, frame.subcarriers(), -1, frame.users() - 1);
    check_all("power", power, frame.subcarriers(), 0.0, most_power);
    check_all("bits", bits, frame.subcarriers(), 0, max_bits);
    check_all("code_rate", code_rate, frame.users(), 0, 2);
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
}

std::vector<Holding> Grant::holdings(int holder) const {
    std::vector<Holding> result;
    result.reserve(user.size());
    for (std::size_t n = 0; n < user.size(); ++n) {
        if (user[n] == holder && power[n] >= least_power && bits[n] > 0) {
            result.push_back({static_cast<int>(n), bits[n]});
        }
    }
    return result;
}

bool Grant::sounds(int holder) const {
    return sounding_power[holder] >= least_power;
}

int total_bits(const std::vector<Holding>& holdings) {
    int total = 0;
    for (const Holding& holding : holdings) {
        total += holding.bits;
    }
    return total;
}

} // namespace gr::underlay::phy
