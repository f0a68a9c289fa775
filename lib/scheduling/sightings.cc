// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/sightings.h"

#include <algorithm>

namespace gr::underlay::scheduling {
namespace {

// A delay is remembered for this many slots, so that jitter does not look like loss.
constexpr std::int64_t delay_memory = 16;
// Repeats are recognised among the reports of this many slots.
constexpr std::size_t remembered_slots = 256;
// A memory of 50 slots: it averages the estimator's noise, and still follows a warming oscillator.
constexpr double offset_forgetting = 0.98;

std::shared_ptr<const message::Estimate> without_phase(message::Estimate estimate) {
    for (std::complex<float>& value : estimate.values) {
        value = std::abs(value);
    }
    return std::make_shared<const message::Estimate>(std::move(estimate));
}

} // namespace

Sightings::Sightings(int users, int primary)
    : d_primary(primary), d_users(users), d_newest(users), d_offset(users) {
    require_fit(d_users.size() <= most_users);
}

std::vector<Sightings::Reading> Sightings::hear(SlotNews& come) {
    const std::int64_t now = come.uplink.slot;
    // Slots that the allocator skipped are not the reports' fault.
    const std::int64_t due = d_answered ? *d_answered + 1 : now;
    d_answered = now;
    std::vector<Reading> news;
    news.reserve(d_users.size());
    for (message::ChannelReport& report : come.reports) {
        if (report.primary != d_primary) {
            continue;
        }
        come.reader->spread(report);
        User& user = d_users.at(report.user);
        if (report.slot != user.reported_in + 1) { // otherwise the report before told it all
            add_repeats(report, news);
        }
        if (!is_new(report.slot, report.user)) {
            continue;
        }
        const auto& sighting = report.sighting;
        news.push_back({report.slot, report.user, nullptr});
        const std::int64_t delay = std::max<std::int64_t>(due - report.slot, 0);
        if (delay >= user.delay || now - user.delayed_in > delay_memory) {
            user.delay = delay;
            user.delayed_in = now;
        }
        user.reported_in = std::max(report.slot, user.reported_in);
        if (sighting) {
            news.back().estimate = {sighting, &sighting->estimate};
        }
        if (sighting && report.slot > user.seen_in) {
            d_newest[report.user] = sighting;
            user.seen_in = report.slot;
            follow_offset(report.user, *sighting);
        }
    }
    const auto by_slot = [](const Reading& a, const Reading& b) { return a.slot < b.slot; };
    if (!std::is_sorted(news.begin(), news.end(), by_slot)) {
        std::sort(news.begin(), news.end(), by_slot);
    }
    return news;
}

Users Sightings::young(std::int64_t now, int max_age) const {
    Users young;
    for (std::size_t index = 0; index < d_users.size(); ++index) {
        const User& user = d_users[index];
        const std::int64_t covered =
            std::max(now - std::min<std::int64_t>(user.delay, tolerated_delay), user.reported_in);
        if (covered - user.seen_in <= max_age) {
            young.insert(young.end(), static_cast<int>(index));
        }
    }
    return young;
}

bool Sightings::is_block_fading() const {
    return std::all_of(d_newest.begin(), d_newest.end(),
                       [](const auto& seen) { return !seen || seen->block_fading; });
}

std::int64_t Sightings::delay() const {
    std::int64_t most = 0;
    for (const User& user : d_users) {
        most = std::max(most, user.delay);
    }
    return most;
}

void Sightings::add_repeats(const message::ChannelReport& report, std::vector<Reading>& news) {
    for (std::size_t index = 0; index < report.earlier.size(); ++index) {
        const std::int64_t slot = report.slot - 1 - static_cast<std::int64_t>(index);
        if (is_new(slot, report.user)) {
            const message::Outcome outcome = report.earlier[index];
            const bool is_found = outcome == message::Outcome::found;
            news.push_back({slot, report.user,
                            is_found ? without_phase(report.earlier_estimate(index)) : nullptr,
                            outcome != message::Outcome::not_received});
        }
    }
}

void Sightings::follow_offset(int user, const message::Sighting& sighting) {
    double weight = 0;
    for (const std::complex<double> value : sighting.estimate.values) {
        weight += std::norm(value);
    }
    double& total = d_users[user].offset_weight;
    total = offset_forgetting * total + weight;
    if (total > 0) {
        d_offset[user] += weight / total * (sighting.frequency_offset - d_offset[user]);
    }
}

bool Sightings::is_new(std::int64_t slot, int user) {
    auto entry = slot > d_highest_known
                     ? d_known.rend()
                     : std::find_if(d_known.rbegin(), d_known.rend(),
                                    [slot](const auto& known) { return known.first == slot; });
    if (entry == d_known.rend()) {
        if (d_known.size() == remembered_slots) {
            d_known.pop_front();
        }
        d_known.emplace_back(slot, 0);
        d_highest_known = std::max(d_highest_known, slot);
        entry = d_known.rbegin();
    }
    const bool was_known = entry->second[user];
    entry->second[user] = true;
    return !was_known;
}

} // namespace gr::underlay::scheduling
