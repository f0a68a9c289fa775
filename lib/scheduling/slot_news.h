// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "messages/channel_report.h"
#include "messages/link_reports.h"

namespace gr::underlay::scheduling {

/// An uplink report, with the unread reports up to its slot, oldest first.
struct SlotNews {
    message::UplinkReport uplink;
    std::vector<message::ChannelReport> reports;
    std::vector<message::Status> statuses;
    /// Spreads the reports out. That is done one at a time, so that each new basis replaces an old.
    std::shared_ptr<message::ChannelReportReader> reader;
};

} // namespace gr::underlay::scheduling
