// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages/link_reports.h"

#include "frame/checks.h"
#include "messages/report_fields.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::message {
namespace {

constexpr std::int64_t longest_queue = (std::int64_t{1} << 62) - 1;
// Gains are divided by the noise. The receiver keeps its mean within 1e6 of 1.
constexpr double least_noise = 1e-30;

std::vector<UplinkReport::OpenBlock> open_blocks_of(const Reader& reader, int users) {
    constexpr const char* key = "open_blocks";
    const std::size_t size = reader.length(key);
    if (size == 0) {
        return {};
    }
    const auto values = report_fields::integers(reader, key, size, -1);
    std::vector<UplinkReport::OpenBlock> blocks;
    blocks.reserve(size / 3);
    for (std::size_t i = 0; i < size; i += 3) {
        if (size % 3 != 0 || values[i] < 0 || values[i] >= users) {
            report_fields::refuse(key, "has no rows of a user, an age and information");
        }
        blocks.push_back({values[i], values[i + 1], values[i + 2]});
    }
    return blocks;
}

} // namespace

Status Status::read(const pmt::pmt_t& message, int users) {
    const Reader reader(message);
    Status status;
    status.slot = report_fields::index(reader, "slot", report_fields::last_slot);
    status.user = static_cast<int>(report_fields::index(reader, "user", users - 1));
    status.queued_bytes = report_fields::index(reader, "queued_bytes", longest_queue);
    if (reader.has("silent_slots")) {
        status.silent_slots = report_fields::index(reader, "silent_slots", status.slot);
    }
    if (reader.has("leakage")) {
        status.leakage = check::non_negative("leakage", reader.real("leakage"));
    }
    return status;
}

UplinkReport UplinkReport::read(const pmt::pmt_t& message, int users, int subcarriers) {
    const Reader reader(message);
    const auto counts = [&](const char* key) {
        return report_fields::integers(reader, key, users);
    };
    const std::size_t size = static_cast<std::size_t>(users) * subcarriers;
    UplinkReport report;
    report.slot = report_fields::index(reader, "slot", report_fields::last_slot);
    report.sounded = counts("sounded");
    report.gains = report_fields::reals(reader, "gains", size);
    if (reader.has("channel")) {
        report.channel = report_fields::complexes(reader, "channel", size);
        report.noise = report_fields::reals(reader, "noise", subcarriers, least_noise);
    } else {
        report.channel.resize(size);
        std::transform(report.gains.begin(), report.gains.end(), report.channel.begin(),
                       [](double gain) { return static_cast<float>(std::sqrt(gain)); });
        report.noise.assign(subcarriers, 1.0);
    }
    report.block_errors = counts("block_errors");
    if (reader.has("settled")) {
        report.settled = counts("settled");
        report.open_blocks = open_blocks_of(reader, users);
    } else {
        report.settled.assign(users, 0);
    }
    return report;
}

} // namespace gr::underlay::message
