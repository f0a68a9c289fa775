// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scheduling/slot_news.h"

#include <gnuradio/underlay/frame.h>

namespace gr::underlay::scheduling {

/// Checks messages, collects them by slot in bounded memory, and says when a slot can be answered.
///
/// Uplink reports are the clock. In lockstep every slot is answered in turn, once all of its
/// reports are in. Otherwise it is answered with the reports that have come; and if more slots wait
/// than there is time for, only the newest is. Each `add` throws std::invalid_argument for a
/// malformed message. Not thread-safe.
class Inbox {
public:
    /// Of unread reports, those of the first and the last so many slots to arrive are kept. It
    /// covers the longest lead and the longest grant together.
    static constexpr std::size_t window = 128;

    /// Reports about other PUs than `primaries` are ignored.
    /// \param backlog without lockstep, how far behind the newest slot one is still answered.
    Inbox(const Frame& frame, std::vector<int> primaries, bool lockstep, bool expect_status,
          int backlog);

    void add_report(const pmt::pmt_t& message);
    void add_status(const pmt::pmt_t& message);
    void add_uplink(const pmt::pmt_t& message);

    /// The next slot to answer, if there is one.
    std::optional<SlotNews> take();

    /// The messages of one slot, in the order of their senders.
    template <typename Message>
    struct Batch {
        std::int64_t slot;
        std::vector<Message> messages;
    };

private:
    int d_users, d_subcarriers;
    std::vector<int> d_primaries;
    bool d_lockstep;
    int d_backlog;
    bool d_is_overrun = false; ///< the backlog was exceeded since the last answer
    std::size_t d_reports_per_slot, d_statuses_per_slot;
    std::shared_ptr<message::ChannelReportReader> d_reader;
    // All in the order of arrival.
    std::vector<message::UplinkReport> d_uplinks;
    std::vector<Batch<message::ChannelReport>> d_reports;
    std::vector<Batch<message::Status>> d_statuses;
    std::int64_t d_present = -1; ///< in lockstep the slot last answered, otherwise that last heard
};

} // namespace gr::underlay::scheduling
