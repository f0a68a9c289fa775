// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/inbox.h"

#include <algorithm>

namespace gr::underlay::scheduling {
namespace {

std::pair<int, int> sender_of(const message::ChannelReport& report) {
    return {report.user, report.primary};
}

int sender_of(const message::Status& status) {
    return status.user;
}

template <typename Entries>
auto entry_of(Entries& entries, std::int64_t slot) {
    return std::find_if(entries.begin(), entries.end(),
                        [slot](const auto& entry) { return entry.slot == slot; });
}

/// Forgets by order of arrival, so that an absurd slot number cannot hold its place. After a stall,
/// the `spared` first reports judge the slots that were granted before it.
template <typename Entries>
void trim(Entries& entries, std::size_t spared) {
    if (entries.size() > spared + Inbox::window) {
        entries.erase(entries.begin() + spared, entries.end() - Inbox::window);
    }
}

/// A repeat replaces the message that it repeats.
template <typename Message>
void file(std::vector<Inbox::Batch<Message>>& batches, Message message) {
    auto batch = entry_of(batches, message.slot);
    if (batch == batches.end()) {
        batch = batches.insert(batch, {message.slot, {}});
    }
    std::vector<Message>& messages = batch->messages;
    const auto place = std::partition_point(messages.begin(), messages.end(), [&](const auto& old) {
        return sender_of(old) < sender_of(message);
    });
    if (place != messages.end() && sender_of(*place) == sender_of(message)) {
        *place = std::move(message);
    } else {
        messages.insert(place, std::move(message));
    }
    trim(batches, Inbox::window);
}

template <typename Batches>
std::size_t count_in(const Batches& batches, std::int64_t slot) {
    const auto batch = entry_of(batches, slot);
    return batch == batches.end() ? 0 : batch->messages.size();
}

template <typename Entries>
auto earliest(Entries& entries) {
    return std::min_element(entries.begin(), entries.end(),
                            [](const auto& a, const auto& b) { return a.slot < b.slot; });
}

template <typename Message>
std::vector<Message> pop_until(std::vector<Inbox::Batch<Message>>& batches, std::int64_t slot) {
    std::vector<Message> due;
    for (auto next = earliest(batches); next != batches.end() && next->slot <= slot;
         next = earliest(batches)) {
        if (due.empty()) {
            due = std::move(next->messages);
        } else {
            std::move(next->messages.begin(), next->messages.end(), std::back_inserter(due));
        }
        batches.erase(next);
    }
    trim(batches, 0);
    return due;
}

} // namespace

Inbox::Inbox(const Frame& frame, std::vector<int> primaries, bool lockstep, bool expect_status,
             int backlog)
    : d_users(frame.users()), d_subcarriers(frame.subcarriers()), d_primaries(std::move(primaries)),
      d_lockstep(lockstep), d_backlog(backlog), d_reports_per_slot(d_users * d_primaries.size()),
      d_statuses_per_slot(expect_status ? d_users : 0),
      d_reader(std::make_shared<message::ChannelReportReader>(d_users, frame.primaries(),
                                                              frame.fft_size(), frame.bins())) {}

void Inbox::add_report(const pmt::pmt_t& message) {
    message::ChannelReport report = d_reader->check(message);
    if (std::count(d_primaries.begin(), d_primaries.end(), report.primary) == 0) {
        return;
    }
    // On a clock, that of the next slot is made ready before the slot is due. Others stay small.
    if (!d_lockstep && report.slot == d_present + 1) {
        d_reader->spread(report);
    }
    file(d_reports, std::move(report));
}

void Inbox::add_status(const pmt::pmt_t& message) {
    file(d_statuses, message::Status::read(message, d_users));
}

void Inbox::add_uplink(const pmt::pmt_t& message) {
    auto report = message::UplinkReport::read(message, d_users, d_subcarriers);
    // A slot just behind the present is a repeat or late; one far behind is a clock set back.
    if (report.slot <= d_present && d_present - report.slot < static_cast<std::int64_t>(window)) {
        return;
    }
    if (!d_lockstep) {
        // All of a backlog goes at once. Otherwise an allocator that is always too slow would
        // always be at its far end.
        d_is_overrun |= !d_uplinks.empty() && (report.slot < d_present ||
                                               report.slot - d_uplinks.front().slot > d_backlog);
        if (d_is_overrun) {
            d_uplinks.clear();
        }
        d_present = report.slot;
    }
    if (const auto same = entry_of(d_uplinks, report.slot); same != d_uplinks.end()) {
        *same = std::move(report);
    } else {
        d_uplinks.push_back(std::move(report));
    }
    trim(d_uplinks, 0);
}

std::optional<SlotNews> Inbox::take() {
    const auto uplink = earliest(d_uplinks);
    if (uplink == d_uplinks.end()) {
        return std::nullopt;
    }
    const std::int64_t slot = uplink->slot;
    if (d_lockstep && (count_in(d_reports, slot) < d_reports_per_slot ||
                       count_in(d_statuses, slot) < d_statuses_per_slot)) {
        return std::nullopt;
    }
    d_present = d_lockstep ? slot : d_present;
    d_is_overrun = false;
    SlotNews news{std::move(*uplink), pop_until(d_reports, slot), pop_until(d_statuses, slot),
                  d_reader};
    d_uplinks.erase(uplink);
    return news;
}

} // namespace gr::underlay::scheduling
