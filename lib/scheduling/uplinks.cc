// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/uplinks.h"

#include <algorithm>
#include <limits>

namespace gr::underlay::scheduling {
namespace {

// The mean of log(gain) decides the rate. For an error alone it is that of exp(-Euler's constant) =
// 0.56 of the error's variance.
constexpr double error_worth = 0.56;

} // namespace

Uplinks::Uplinks(const Frame& frame)
    : d_subcarriers(frame.subcarriers()),
      d_turn((frame.users() + frame.sounding_symbols() - 1) / frame.sounding_symbols()),
      d_payload_middle(frame.uplink_length() / 2.0 / frame.slot_length()),
      d_forecaster(frame.users(), d_subcarriers), d_combs(frame),
      d_sounded_gains(frame.users() * d_subcarriers), d_mean_gains(frame.users()),
      d_noise(d_subcarriers, 1.0), d_queued(frame.users(), std::numeric_limits<double>::infinity()),
      d_carrier_leakage(frame.users()), d_sounded_in(frame.users(), never),
      d_status_slot(frame.users()), d_channel(d_sounded_gains.size()),
      d_error(d_sounded_gains.size()) {}

void Uplinks::hear(const SlotNews& news, bool follow_queues) {
    const message::UplinkReport& report = news.uplink;
    require_fit(report.gains.size() == d_channel.size() && report.noise.size() == d_subcarriers);
    for (const message::Status& status : news.statuses) {
        d_carrier_leakage.at(status.user) = status.leakage;
        if (follow_queues && status.slot >= d_status_slot.at(status.user)) {
            d_status_slot[status.user] = status.slot;
            d_queued[status.user] = static_cast<double>(status.queued_bytes);
        }
    }
    if (*std::max_element(report.sounded.begin(), report.sounded.end()) > 0) {
        observe(report);
    }
    d_combs.hear(report, d_mean_gains);
}

Users Uplinks::fresh(std::int64_t now, int max_age) const {
    Users fresh;
    for (std::size_t user = 0; user < d_sounded_in.size(); ++user) {
        if (now - d_sounded_in[user] < d_turn + max_age) {
            fresh.insert(fresh.end(), static_cast<int>(user));
        }
    }
    return fresh;
}

Users Uplinks::backlogged() const {
    Users backlogged;
    for (std::size_t user = 0; user < d_queued.size(); ++user) {
        if (d_queued[user] > 0) {
            backlogged.insert(backlogged.end(), static_cast<int>(user));
        }
    }
    return backlogged;
}

bool Uplinks::leaks() const {
    return std::any_of(d_carrier_leakage.begin(), d_carrier_leakage.end(),
                       [](double each) { return each > 0; });
}

void Uplinks::forecast(Slots slots, double* gains) {
    d_forecaster.forecast(slots.middle(), d_payload_middle, 0, d_channel.data(), d_error.data());
    for (std::size_t row = 0; row < d_channel.size(); row += d_subcarriers) {
        for (std::size_t n = 0, i = row; n < d_subcarriers; ++n, ++i) {
            gains[i] = (std::norm(d_channel[i]) + error_worth * d_error[i]) / d_noise[n];
        }
    }
}

void Uplinks::observe(const message::UplinkReport& report) {
    d_noise = report.noise;
    for (std::size_t user = 0; user < d_sounded_in.size(); ++user) {
        const std::size_t row = user * d_subcarriers;
        if (report.sounded[user] == 0) {
            d_channel[row] = std::numeric_limits<double>::quiet_NaN();
            continue;
        }
        double sum = 0;
        for (std::size_t n = 0, i = row; n < d_subcarriers; ++n, ++i) {
            d_sounded_gains[i] = report.gains[i];
            d_channel[i] = report.channel[i];
            d_error[i] = std::max(report.gains[i] * d_noise[n] - std::norm(d_channel[i]), 0.0);
            sum += report.gains[i];
        }
        d_mean_gains[user] = sum / static_cast<double>(d_subcarriers);
        d_sounded_in[user] = report.slot;
    }
    d_forecaster.observe(report.slot, d_channel.data(), d_error.data());
}

} // namespace gr::underlay::scheduling
