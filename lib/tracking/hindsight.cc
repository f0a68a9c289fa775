// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/hindsight.h"

#include <algorithm>
#include <numeric>

namespace gr::underlay::tracking {
namespace {

constexpr double forgetting = 0.8;
constexpr double smooth_ratio = 0.3, rough_ratio = 0.8;

double blend(double from, double to, double share) {
    return from + (to - from) * share;
}

} // namespace

Hindsight::Hindsight(std::size_t users, std::size_t subcarriers, bool between_estimates)
    : d_subcarriers(subcarriers), d_between(between_estimates), d_users(users) {
    for (User& user : d_users) {
        user.gain = user.deviation = user.slope = std::vector<double>(subcarriers);
    }
}

void Hindsight::open(std::int64_t slot, const double* power) {
    Case opened;
    opened.power.assign(power, power + d_users.size() * d_subcarriers);
    for (std::size_t user = 0; user < d_users.size(); ++user) {
        const double* row = power + user * d_subcarriers;
        if (std::any_of(row, row + d_subcarriers, [](double p) { return p > 0; })) {
            opened.waiting.push_back(user);
        }
    }
    d_cases[slot] = std::move(opened);
}

std::vector<Verdict> Hindsight::examine(const Snapshot& seen) {
    for (std::size_t user = 0; d_between && user < d_users.size(); ++user) {
        if (seen.heard[user]) {
            measure_roughness(user, seen);
        }
    }
    std::vector<Verdict> verdicts;
    const std::int64_t last = d_between ? seen.slot - 1 : seen.slot;
    for (auto entry = d_cases.begin(); entry != d_cases.end() && entry->first <= last;) {
        const std::int64_t slot = entry->first;
        Case& open = entry->second;
        const auto added = [&](std::size_t user) { return add_share(slot, open, user, seen); };
        open.waiting.erase(std::remove_if(open.waiting.begin(), open.waiting.end(), added),
                           open.waiting.end());
        const bool may_wait = d_between && seen.slot - slot < longest_span;
        if (entry != d_cases.begin() || (may_wait && !open.waiting.empty())) {
            ++entry;
            continue;
        }
        verdicts.push_back({slot, std::max(open.mean_before, open.mean_after), open.variance,
                            std::move(open.waiting)});
        entry = d_cases.erase(entry);
    }
    for (std::size_t user = 0; d_between && user < d_users.size(); ++user) {
        if (seen.heard[user]) {
            const std::size_t row = user * d_subcarriers;
            std::copy_n(&seen.gain[row], d_subcarriers, d_users[user].gain.begin());
            std::copy_n(&seen.deviation[row], d_subcarriers, d_users[user].deviation.begin());
            d_users[user].heard_at = seen.slot;
        }
    }
    return verdicts;
}

// The energy of second differences, less that of the estimates' noise, over that of first ones is
// near 0 for slow fading, 2 for a random walk and 3 for unrelated snapshots.
void Hindsight::measure_roughness(std::size_t index, const Snapshot& seen) {
    User& user = d_users[index];
    const double per_slot = 1 / static_cast<double>(seen.slot - user.heard_at);
    double bends = 0, slopes = 0;
    for (std::size_t n = 0, i = index * d_subcarriers; n < d_subcarriers; ++n, ++i) {
        const double slope = (seen.gain[i] - user.gain[n]) * per_slot;
        const double bend = slope - user.slope[n];
        bends += bend * bend - 6 * seen.deviation[i] * seen.deviation[i];
        slopes += slope * slope;
        user.slope[n] = slope;
    }
    user.bend_energy = forgetting * user.bend_energy + bends;
    user.slope_energy = forgetting * user.slope_energy + slopes;
    const double ratio = user.slope_energy > 0 ? user.bend_energy / user.slope_energy : 0;
    user.roughness = std::clamp((ratio - smooth_ratio) / (rough_ratio - smooth_ratio), 0.0, 1.0);
}

// The errors of one user's estimates are taken to add in phase, which is the worst case.
bool Hindsight::add_share(std::int64_t slot, Case& open, std::size_t index,
                          const Snapshot& seen) const {
    const User& user = d_users[index];
    const std::int64_t span = seen.slot - user.heard_at;
    const bool covered =
        d_between ? user.heard_at <= slot && span <= (user.roughness < 1 ? longest_span : 1)
                  : slot == seen.slot;
    if (!seen.heard[index] || !covered) {
        return false;
    }
    const std::size_t row = index * d_subcarriers;
    const auto share = [&](const double* values) {
        return std::inner_product(values, values + d_subcarriers, &open.power[row], 0.0);
    };
    const double after = share(&seen.gain[row]);
    const double before = d_between ? share(user.gain.data()) : after;
    const double deviation_after = share(&seen.deviation[row]);
    const double deviation_before = d_between ? share(user.deviation.data()) : deviation_after;

    const double middle =
        (static_cast<double>(slot - user.heard_at) + 0.5) / static_cast<double>(span);
    const double line = blend(before, after, middle);
    open.mean_before += blend(line, before, user.roughness);
    open.mean_after += blend(line, after, user.roughness);
    const double deviation = blend(blend(deviation_before, deviation_after, middle),
                                   std::max(deviation_before, deviation_after), user.roughness);
    open.variance += deviation * deviation;
    return true;
}

} // namespace gr::underlay::tracking
