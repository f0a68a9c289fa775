// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scheduling/slot_news.h"
#include "scheduling/terms.h"

#include <bitset>
#include <deque>

namespace gr::underlay::scheduling {

/// Slots by which a report may be late at no cost. A busy host or network is later by one or two.
constexpr int tolerated_delay = 3;

/// Each user's newest sighting of a PU; null for one who has had none.
using NewestSightings = std::vector<std::shared_ptr<const message::Sighting>>;

/// Each user's newest sighting of one PU, and how late its reports are. They may come in any order.
class Sightings {
public:
    /// What hindsight needs of one slot's pilots.
    struct Reading {
        std::int64_t slot;
        int user;
        std::shared_ptr<const message::Estimate> estimate; ///< null if they were not found
        bool received = true; ///< false if the user's receiver lost their samples
    };

    Sightings(int users, int primary);

    /// Takes the reports that have `come`. Returns what is new in them, by slot.
    std::vector<Reading> hear(SlotNews& come);

    /// Who may go on. Time that a report spends on its way is not age, within reason.
    Users young(std::int64_t now, int max_age) const;

    const NewestSightings& newest() const { return d_newest; }

    /// Whether all who have reported say that the channel stands still within each slot.
    bool is_block_fading() const;

    /// The most slots by which any user's report came after its uplink report, lately.
    std::int64_t delay() const;

    /// The Hz at which each user hears the PU's carrier: an exponential mean, weighted by the
    /// energy of the pilots. An oscillator that is too high hears the pilots too low by as much as
    /// it sends too high, so this is also the shift that puts a user's carrier on that of the PU.
    const std::vector<double>& heard_offset() const { return d_offset; }

private:
    static constexpr std::size_t most_users = 128;
    struct User {
        std::int64_t seen_in = never, reported_in = never, delayed_in = never, delay = 0;
        double offset_weight = 0;
    };

    void add_repeats(const message::ChannelReport& report, std::vector<Reading>& news);
    void follow_offset(int user, const message::Sighting& sighting);
    bool is_new(std::int64_t slot, int user);

    int d_primary;
    std::vector<User> d_users;
    NewestSightings d_newest;
    std::vector<double> d_offset;
    std::deque<std::pair<std::int64_t, std::bitset<most_users>>> d_known;
    std::int64_t d_highest_known = never;
    std::optional<std::int64_t> d_answered;
};

} // namespace gr::underlay::scheduling
