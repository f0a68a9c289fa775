// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/harq.h"

#include "scheduling/bit_loader.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::underlay::scheduling {
namespace {

// A block has 5 bytes of overhead, and a short code is weak. A user who carries less than this many
// bytes in a slot spreads a block over several, but over no more than so many.
constexpr double useful_bytes = 128;
constexpr int most_slots_per_block = 8;
constexpr double least_bytes = 8; // the modem's limit
// A queue that fills less than this share of a block has no use for the rest. Its block gets a
// lower rate, at which it rarely needs a retransmission.
constexpr double light_load = 0.5, cautious_share = 0.75;
// After a failure, a block gets at least this share of its size in further information. The share
// doubles each time, up to a limit, so that a wrong forecast costs few round trips.
constexpr double first_increment = 0.03, largest_increment = 0.5;
// With no more than so many round trips left, a block gets the largest increment at once.
constexpr int hurried_round_trips = 3;
// A block that goes on failing after so many times counts as a failed attempt each time, since it
// keeps new blocks from telling the outer loop anything.
constexpr int usual_failures = 5;
// A block that fails with less than this share has lost its information bits, which parity replaces
// poorly, so it is sent from its start again.
constexpr double restart_share = 0.3;
// With less than this share of what was expected, a transmission was probably never sent.
constexpr double unheard_share = 0.05;
// A user whose oldest block has used this share of its time doubles its weight with each further
// such share, so that it is served before the block is given up.
constexpr double urgent_share = 1.0 / 16, most_doublings = 10;
// A grant's `start` wraps here, within 32 bits.
constexpr int coded_bits_wrap = 1 << 30;

/// The rule of TS 38.212, section 6.2.2.
int base_graph_for(double info_bits, double rate) {
    return info_bits <= 292 || (info_bits <= 3824 && rate <= 0.67) || rate <= 0.25 ? 2 : 1;
}

/// K_cb of TS 38.212.
double largest_code_block(int base_graph) {
    return base_graph == 1 ? 8448 : 3840;
}

} // namespace

bool Harq::Block::is_unheard() const {
    return under_way.empty() && received < unheard_share * needed;
}

double Harq::Block::shortfall() const {
    double expected = 0;
    for (const Sent& sent : under_way) {
        expected += sent.information;
    }
    return std::max(needed - received - expected, 1.0);
}

void Harq::Block::raise_need(bool is_hurried) {
    const double size = 8.0 * bytes;
    const double increment =
        is_hurried ? largest_increment
                   : std::min(std::ldexp(first_increment, failures), largest_increment);
    if (received < restart_share * size) {
        coded_bits = 0;
    }
    const double ample = (1 + largest_increment) * size;
    // A block that went unheard twice holds up all that follow a blackout, so it must not fail too.
    const double least = failures > 0 && is_unheard() ? ample : std::min(needed, ample);
    needed = std::max(least, received + increment * size);
    ++failures;
    is_funded = false;
}

Harq::Transmission Harq::Block::grant(const Sent& sent, int length) {
    constexpr double below_rounding = 1 - 1e-9;
    const int start = coded_bits;
    is_funded = sent.information >= shortfall() * below_rounding;
    coded_bits = (start + length) % coded_bits_wrap;
    under_way.push_back(sent);
    return {static_cast<int>(sent.slot - first_slot), bytes, base_graph, start, length};
}

// There is room for every block to fail twice. Beyond that, new data would only wait behind the
// old.
Harq::Harq(int max_delay, int round_trip)
    : d_max_delay(max_delay), d_hurried_age(max_delay - hurried_round_trips * round_trip),
      d_most_blocks(3 * round_trip + 2) {}

bool Harq::is_waiting() const {
    return std::any_of(d_blocks.begin(), d_blocks.end(),
                       [](const Block& block) { return !block.is_funded; });
}

Harq::Attempts Harq::hear(std::int64_t now, std::int64_t settled,
                          const std::vector<Received>& known, bool has_errors) {
    Attempts attempts;
    for (auto block = d_blocks.begin(); block != d_blocks.end();) {
        int received = 0;
        for (const Received& each : known) {
            received = each.first_slot == block->first_slot ? each.information : received;
        }
        received = block->first_slot <= settled ? -1 : received;
        follow_lateness(*block, now, received);
        if (received >= 0) {
            follow_open(*block++, now, received, attempts);
            continue;
        }
        // In its last slot, a block is settled whether it decoded or not.
        const bool is_lost = has_errors && now - block->first_slot == d_max_delay;
        attempts.ended += is_lost || (block->probes && block->failures == 0) ? 1 : 0;
        attempts.failed += is_lost ? 1 : 0;
        d_newest_done = std::max(d_newest_done, block->first_slot);
        block = d_blocks.erase(block);
    }
    return attempts;
}

void Harq::expire(std::int64_t slot) {
    const auto is_over = [&](const Block& block) {
        return slot - block.first_slot > d_max_delay && block.under_way.empty();
    };
    d_blocks.erase(std::remove_if(d_blocks.begin(), d_blocks.end(), is_over), d_blocks.end());
}

int Harq::acknowledged(std::int64_t slot) const {
    const std::int64_t age = d_blocks.empty() ? 0 : slot - d_blocks.front().first_slot;
    return static_cast<int>(std::min<std::int64_t>(age + 1, std::numeric_limits<int>::max()));
}

double Harq::urgency(std::int64_t slot) const {
    for (const Block& block : d_blocks) {
        if (!block.is_funded) {
            const double shares = static_cast<double>(slot - block.first_slot) /
                                  (urgent_share * std::max(d_max_delay, 1));
            return std::exp2(std::clamp(shares - 1, 0.0, most_doublings));
        }
    }
    return 1;
}

std::vector<Harq::Transmission> Harq::plan(std::int64_t slot, Slots life, const Room& room) {
    std::vector<std::pair<std::size_t, int>> shares; // a block, and its coded bits
    int left = room.coded_bits;
    const auto place = static_cast<int>(slot - life.first);
    const bool is_in_time = place >= d_missed_places || slot == life.last;
    for (std::size_t index = 0; is_in_time && left > 0 && index < d_blocks.size(); ++index) {
        const Block& block = d_blocks[index];
        if (slot - block.first_slot <= d_max_delay && !block.is_funded && !may_be_empty(index)) {
            const double wanted = std::ceil(block.shortfall() / room.per_bit);
            shares.emplace_back(index, static_cast<int>(std::min<double>(wanted, left)));
            left -= shares.back().second;
        }
    }
    if (left > 0 && room.queued_bytes > 0 && d_blocks.size() < d_most_blocks) {
        shares.emplace_back(d_blocks.size(), left);
        d_blocks.push_back(new_block(slot, left, room));
        left = 0;
    }
    std::vector<Transmission> planned;
    planned.reserve(shares.size());
    for (const auto& [index, share] : shares) {
        const int length = share + left / static_cast<int>(shares.size()); // radiated anyway
        planned.push_back(d_blocks[index].grant({slot, place, length * room.per_bit}, length));
    }
    return planned;
}

void Harq::follow_lateness(const Block& block, std::int64_t now, int received) {
    for (const Sent& sent : block.under_way) {
        if (sent.slot != now) {
            continue;
        }
        const bool is_heard =
            received < 0 || received - block.received > unheard_share * sent.information;
        d_missed_places = is_heard ? std::min(d_missed_places, sent.place)
                                   : std::max(d_missed_places, sent.place + 1);
    }
}

void Harq::follow_open(Block& block, std::int64_t now, int received, Attempts& attempts) const {
    double sent = 0;
    auto reported = block.under_way.begin();
    for (; reported != block.under_way.end() && reported->slot <= now; ++reported) {
        sent += reported->information;
    }
    block.under_way.erase(block.under_way.begin(), reported);
    const double expected = block.received + sent;
    block.received = received;
    if (block.under_way.empty() && (block.is_funded || received >= block.needed)) {
        if (block.failures >= usual_failures || (block.failures == 0 && !block.is_unheard())) {
            ++attempts.ended;
            ++attempts.failed;
        }
        block.raise_need(now - block.first_slot >= d_hurried_age);
    } else if (sent > 0 && block.failures == 0) {
        ++attempts.ended;
        attempts.failed += received < expected ? 1 : 0;
    }
}

// Whether to wait for a later block, which shows if the user missed this one's grant.
bool Harq::may_be_empty(std::size_t index) const {
    const auto block = d_blocks.begin() + static_cast<std::ptrdiff_t>(index);
    return block->is_unheard() && block->failures == 1 && d_newest_done < block->first_slot &&
           !std::all_of(block + 1, d_blocks.end(),
                        [](const Block& later) { return later.is_unheard(); });
}

Harq::Block Harq::new_block(std::int64_t slot, int left, const Room& room) const {
    const double per_bit = room.per_bit;
    const double slots = d_max_delay >= 4 * most_slots_per_block ? most_slots_per_block : 0;
    const double least =
        std::clamp(slots * room.coded_bits * per_bit, 8 * least_bytes, 8 * useful_bytes);
    const double rough = std::max(left * per_bit, least);
    Block block;
    block.first_slot = slot;
    block.base_graph = base_graph_for(rough, per_bit / information_needed(per_bit, rough));
    const double code_blocks = std::ceil(rough / largest_code_block(block.base_graph));
    double rate =
        std::min(per_bit / information_needed(per_bit, rough / code_blocks), highest_code_rate);
    block.probes = rate < highest_code_rate;
    if (8 * room.queued_bytes < light_load * left * rate) {
        rate *= cautious_share;
        block.probes = false;
    }
    block.bytes = static_cast<int>(std::max(left * rate, least) / 8);
    block.needed = 8.0 * block.bytes * per_bit / rate;
    return block;
}

} // namespace gr::underlay::scheduling
