// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages/link_reports.h"

#include "messages/message.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

namespace gr::underlay::message {
namespace {

// Sums and differences of slots stay within 64 bits.
constexpr std::int64_t link_slot_end = std::int64_t{1} << 60;
constexpr std::int64_t queue_end = std::int64_t{1} << 62;
// Squares and sums of anything smaller stay finite.
constexpr double link_value_end = 1e30;
// Gains are divided by the noise. The receiver keeps its mean within 1e6 of 1.
constexpr double least_noise = 1e-30;

void require_of_key(bool holds, const char* key, const char* complaint) {
    if (!holds) {
        throw std::invalid_argument(std::string("message key '") + key + "' " + complaint);
    }
}

std::int64_t integer_below(const Reader& reader, const char* key, std::int64_t end) {
    const std::int64_t value = reader.integer(key);
    require_of_key(value >= 0 && value < end, key, "is out of range");
    return value;
}

template <typename T>
std::vector<T> at_least(double least, const char* key, std::vector<T> values) {
    const auto fits = [least](T value) { return value >= least && value < link_value_end; };
    require_of_key(std::all_of(values.begin(), values.end(), fits), key,
                   "holds a value that is out of range");
    return values;
}

std::vector<UplinkReport::OpenBlock> open_blocks_of(const Reader& reader, int users) {
    constexpr const char* key = "open_blocks";
    constexpr const char* complaint = "has no rows of a user, an age and information";
    const std::size_t size = reader.length(key);
    if (size == 0) {
        return {};
    }
    require_of_key(size % 3 == 0, key, complaint);
    const auto values = at_least(-1, key, reader.integers(key, size));
    std::vector<UplinkReport::OpenBlock> blocks;
    blocks.reserve(size / 3);
    for (std::size_t i = 0; i < size; i += 3) {
        require_of_key(values[i] >= 0 && values[i] < users, key, complaint);
        blocks.push_back({values[i], values[i + 1], values[i + 2]});
    }
    return blocks;
}

} // namespace

Status Status::read(const pmt::pmt_t& message, int users) {
    const Reader reader(message);
    Status status;
    status.slot = integer_below(reader, "slot", link_slot_end);
    status.user = static_cast<int>(integer_below(reader, "user", users));
    status.queued_bytes = integer_below(reader, "queued_bytes", queue_end);
    if (reader.has("silent_slots")) {
        status.silent_slots = integer_below(reader, "silent_slots", status.slot + 1);
    }
    return status;
}

UplinkReport UplinkReport::read(const pmt::pmt_t& message, int users, int subcarriers) {
    const Reader reader(message);
    const auto counts = [&](const char* key) {
        return at_least(0, key, reader.integers(key, users));
    };
    const std::size_t size = static_cast<std::size_t>(users) * subcarriers;
    UplinkReport report;
    report.slot = integer_below(reader, "slot", link_slot_end);
    report.sounded = counts("sounded");
    report.gains = at_least(0, "gains", reader.reals("gains", size));
    if (reader.has("channel")) {
        report.channel = reader.complexes("channel", size);
        const auto fits = [](std::complex<float> value) { return std::isfinite(std::norm(value)); };
        require_of_key(std::all_of(report.channel.begin(), report.channel.end(), fits), "channel",
                       "holds a value that is out of range");
        report.noise = at_least(least_noise, "noise", reader.reals("noise", subcarriers));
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
