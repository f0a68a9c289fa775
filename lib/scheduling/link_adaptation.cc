// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/link_adaptation.h"

#include "scheduling/sounding.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::scheduling {
namespace {

// References lie no further apart than this. 64-QAM then loses 3% of its blocks at 60 Hz.
constexpr double reference_seconds = 1.5e-3, reference_symbols = 36;
// Two references cannot follow a change within the slot, and lie 10 symbols apart. In a payload of
// this length, that leaves an error of under -25 dB at 50 Hz.
constexpr double steady_seconds = 1e-3, steady_symbols = 24;
// Below this information per symbol, in bits, the error of the channel's estimate costs more than
// twice as many references do.
constexpr double weak_bits = 1;
// A margin above these is mostly a channel or a phase that moves between the references. The user
// then gets twice as many, or three times.
constexpr double unexplained_db = 3, very_unexplained_db = 5;
// Old blocks get priority in only one grant of so many, so that a user who has gone out of reach
// cannot stop the others.
constexpr std::int64_t grants_per_urgent_one = 3;

int usual_references(const Frame& frame) {
    const double symbols = frame.payload_symbols();
    const double seconds = symbols * frame.symbol_length() / frame.sample_rate();
    if (seconds <= steady_seconds && symbols <= steady_symbols) {
        return 2;
    }
    const double gaps = std::max({seconds / reference_seconds, symbols / reference_symbols, 2.0});
    return 1 + static_cast<int>(std::ceil(std::min(gaps, symbols)));
}

} // namespace

LinkAdaptation::LinkAdaptation(const Frame& frame, BitLoader loader, int lead, int grant_slots,
                               int max_delay)
    : d_frame(frame), d_loader(std::move(loader)), d_lead(lead), d_max_delay(max_delay),
      d_usual_references(usual_references(frame)),
      d_users(frame.users(), User{Harq(max_delay, lead + grant_slots),
                                  OuterLoop(max_delay / (lead + grant_slots))}) {}

void LinkAdaptation::hear(const message::UplinkReport& report) {
    require_fit(report.settled.size() == d_users.size());
    const std::int64_t now = report.slot;
    for (int index = 0; index < d_frame.users(); ++index) {
        d_known.clear();
        for (const auto& block : report.open_blocks) {
            if (block.user == index) {
                d_known.push_back({now - block.age, block.information});
            }
        }
        User& user = d_users[index];
        const auto [ended, failed] = user.harq.hear(now, now - report.settled[index], d_known,
                                                    report.block_errors[index] > 0);
        user.outer_loop.update(ended, failed);
        user.harq.expire(now + d_lead);
    }
}

Users LinkAdaptation::waiting() const {
    Users waiting;
    for (int user = 0; user < d_frame.users(); ++user) {
        if (d_users[user].harq.is_waiting()) {
            waiting.insert(waiting.end(), user);
        }
    }
    return waiting;
}

double LinkAdaptation::margin(int user) const {
    return std::pow(10, d_users[user].outer_loop.margin_db() / 10);
}

double LinkAdaptation::urgency(int user, Slots slots) const {
    const bool is_turn = slots.first / slots.size() % grants_per_urgent_one == 0;
    return is_turn ? d_users[user].harq.urgency(slots.first) : 1;
}

Grant LinkAdaptation::silence(Slots slots) const {
    Grant grant(d_frame, slots, d_max_delay, 1);
    for (int user = 0; user < d_frame.users(); ++user) {
        grant.acknowledged[user] = d_users[user].harq.acknowledged(slots.first);
    }
    return grant;
}

// A code block is interleaved over all of a user's subcarriers, so only their total information
// decides whether it decodes (Brueninghaus et al., 2005).
void LinkAdaptation::plan(Grant& grant, const std::vector<double>& snr,
                          const std::vector<double>& queued_bytes) {
    struct Total {
        int subcarriers = 0, bits = 0;
        double information = 0;
    };
    std::vector<Total> totals(d_users.size());
    for (std::size_t n = 0; n < snr.size(); ++n) {
        if (grant.user[n] >= 0) {
            const BitLoader::Load load = d_loader.load(snr[n]);
            Total& total = totals[grant.user[n]];
            grant.bits[n] = load.bits;
            ++total.subcarriers;
            total.bits += load.bits;
            total.information += load.information;
        }
    }
    for (std::size_t user = 0; user < d_users.size(); ++user) {
        const bool is_weak = totals[user].information < weak_bits * totals[user].subcarriers;
        grant.references[user] = references(d_users[user], is_weak);
    }
    for (int place = 0; place < grant.slots.size(); ++place) {
        const int symbols = payload_symbols(d_frame, grant.sounding_comb[place]);
        for (int user = 0; user < d_frame.users(); ++user) {
            const Total& total = totals[user];
            if (total.bits == 0) {
                continue;
            }
            const Harq::Room room{total.bits * (symbols - grant.references[user]),
                                  total.information / total.bits, queued_bytes[user]};
            for (const auto& row :
                 d_users[user].harq.plan(grant.slots.first + place, grant.slots, room)) {
                grant.transmissions.insert(
                    grant.transmissions.end(),
                    {place, user, row.age, row.bytes, row.base_graph, row.start, row.length});
            }
        }
    }
}

int LinkAdaptation::references(const User& user, bool is_weak) const {
    const double margin_db = user.outer_loop.margin_db();
    int factor = is_weak || margin_db >= unexplained_db ? 2 : 1;
    factor = margin_db >= very_unexplained_db ? 3 : factor;
    return std::min(d_usual_references * factor, d_frame.payload_symbols() / 2);
}

} // namespace gr::underlay::scheduling
