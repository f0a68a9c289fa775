// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/hindsight.h"

#include "tracking/kernels.h"

#include <algorithm>

namespace gr::underlay::tracking {
namespace {

// A memory of 5 slots: a channel that starts to jump is seen at once.
constexpr double forgetting = 0.8;
// Of curvature energy to slope energy. Jakes fading passes them at about 0.06 and 0.11 cycles a
// slot.
constexpr double smooth_ratio = 0.3, rough_ratio = 0.8;
// On a still channel both energies are noise, and their ratio over 5 slots is often rough by
// chance. So a gap is also bridged if over 50 slots the curvatures are within 1.5 times their
// noise.
constexpr double lasting_forgetting = 0.98, noise_allowance = 1.5;
// The variance of a second difference, in that of its terms: 1 + 4 + 1.
constexpr double curvature_noise_gain = 6;

// Pilots are missed below about -3 dB of SNR. Their estimate has this relative error at 3 to 9 dB,
// for 4 to 16 modes: within a slot's fade of that.
constexpr double faint_error = 0.02;

bool is_faint(const Snapshot& seen, std::size_t user) {
    const auto sum = [&](const std::vector<double>& values) {
        return kernels::sum(seen.subcarriers, &values[user * seen.subcarriers]);
    };
    return sum(seen.error_variance) > faint_error * sum(seen.gain);
}

double blend(double from, double to, double share) {
    return from + (to - from) * share;
}

} // namespace

Hindsight::Hindsight(std::size_t users, std::size_t subcarriers, bool between_estimates,
                     bool in_order)
    : d_subcarriers(subcarriers), d_between(between_estimates), d_in_order(in_order),
      d_users(users) {
    for (User& user : d_users) {
        user.gain = user.deviation = user.slope = std::vector<double>(subcarriers);
    }
}

void Hindsight::open(std::int64_t slot, const double* power) {
    Case opened;
    opened.shares.reserve(d_users.size());
    for (std::size_t index = 0; index < d_users.size(); ++index) {
        const double* row = power + index * d_subcarriers;
        if (std::none_of(row, row + d_subcarriers, [](double p) { return p > 0; })) {
            continue;
        }
        Share share{index, {row, row + d_subcarriers}, {}, {}, {}, {}, {}};
        if (const User& user = d_users[index]; d_between && slot - user.heard_at < longest_span) {
            share.before =
                read(share, user.heard_at, user.gain.data(), user.deviation.data(), user.is_faint);
        }
        opened.shares.push_back(std::move(share));
    }
    d_cases[slot] = std::move(opened);
}

void Hindsight::hear(const Snapshot& seen) {
    for (std::size_t user = 0; d_between && user < d_users.size(); ++user) {
        if (seen.heard[user] && seen.slot > d_users[user].heard_at) {
            follow(user, seen);
        }
    }
    const auto end = d_cases.lower_bound(seen.slot + longest_span);
    for (auto entry = d_cases.lower_bound(seen.slot - longest_span); entry != end; ++entry) {
        for (Share& share : entry->second.shares) {
            entry->second.changed |= seen.heard[share.user] && offer(entry->first, share, seen);
        }
    }
}

void Hindsight::refine(const Snapshot& during) {
    const auto entry = d_cases.find(during.slot);
    if (entry == d_cases.end()) {
        return;
    }
    for (Share& share : entry->second.shares) {
        if (const std::size_t row = share.user * d_subcarriers; during.heard[share.user]) {
            share.during =
                read(share, during.slot, &during.gain[row], &during.deviation[row], false);
        }
    }
}

void Hindsight::excuse(std::size_t user, std::int64_t slot, bool missed) {
    const auto end = d_cases.lower_bound(slot + longest_span);
    for (auto entry = d_cases.lower_bound(slot - longest_span); entry != end; ++entry) {
        for (Share& share : entry->second.shares) {
            if (share.user == user && share.excused.insert(slot).second) {
                share.has_missed |= missed;
                entry->second.changed = true;
            }
        }
    }
}

void Hindsight::withdraw(std::size_t user, std::int64_t first, std::int64_t last) {
    for (auto entry = d_cases.lower_bound(first); entry != d_cases.end() && entry->first <= last;
         ++entry) {
        std::vector<Share>& shares = entry->second.shares;
        const auto own = std::find_if(shares.begin(), shares.end(),
                                      [user](const Share& share) { return share.user == user; });
        if (own != shares.end()) {
            shares.erase(own);
            entry->second.changed = true;
        }
    }
}

std::vector<Verdict> Hindsight::review(std::int64_t deadline) {
    std::vector<Verdict> verdicts;
    for (auto entry = d_cases.begin(); entry != d_cases.end();) {
        auto& [slot, open] = *entry;
        if (!open.changed) {
            ++entry;
            continue;
        }
        Verdict verdict = judge(slot, open);
        const bool is_ripe = verdict.is_final || (d_in_order && verdict.unheard.empty());
        if (!open.reviewed && !is_ripe && slot > deadline) {
            break;
        }
        open.reviewed = true;
        open.changed = false;
        verdict.is_final |= d_in_order;
        entry = verdict.is_final ? d_cases.erase(entry) : std::next(entry);
        verdicts.push_back(std::move(verdict));
    }
    return verdicts;
}

// The errors of one user's estimates are taken to add in phase, which is the worst case.
Hindsight::Reading Hindsight::read(const Share& share, std::int64_t slot, const double* gain,
                                   const double* deviation, bool is_faint) {
    const std::vector<double>& power = share.power;
    return {slot, kernels::dot(power.size(), power.data(), gain),
            kernels::dot(power.size(), power.data(), deviation), is_faint};
}

// The energy of second differences, less that of the estimates' noise, over that of first ones is
// near 0 for slow fading, 2 for a random walk and 3 for unrelated snapshots.
void Hindsight::follow(std::size_t index, const Snapshot& seen) {
    User& user = d_users[index];
    const double per_slot = 1 / static_cast<double>(seen.slot - user.heard_at);
    const double* const gain = &seen.gain[index * d_subcarriers];
    const double* const deviation = &seen.deviation[index * d_subcarriers];
    const auto [slopes, curvatures, variances] = kernels::follow_gains(
        d_subcarriers, gain, deviation, user.gain.data(), per_slot, user.slope.data());
    const double noise = curvature_noise_gain * variances;
    std::copy_n(gain, d_subcarriers, user.gain.data());
    std::copy_n(deviation, d_subcarriers, user.deviation.data());
    user.heard_at = seen.slot;
    user.is_faint = is_faint(seen, index);
    if (++user.estimates < 3) { // too few for a second difference
        return;
    }
    user.curvature_energy = forgetting * user.curvature_energy + curvatures - noise;
    user.slope_energy = forgetting * user.slope_energy + slopes;
    user.lasting_curvature_energy =
        lasting_forgetting * user.lasting_curvature_energy + curvatures - noise_allowance * noise;
    user.lasting_slope_energy = lasting_forgetting * user.lasting_slope_energy + slopes;
    const double ratio = user.slope_energy > 0 ? user.curvature_energy / user.slope_energy : 0;
    const double roughness = (ratio - smooth_ratio) / (rough_ratio - smooth_ratio);
    user.course = {std::clamp(roughness, 0.0, 1.0),
                   roughness < 1 ||
                       user.lasting_curvature_energy < rough_ratio * user.lasting_slope_energy};
}

// Keeps the estimate if it is nearer to the slot than the one on its side, and says so.
bool Hindsight::offer(std::int64_t slot, Share& share, const Snapshot& seen) const {
    std::optional<Reading>& side = seen.slot <= slot ? share.before : share.after;
    const bool is_nearer = !side || std::abs(seen.slot - slot) < std::abs(side->slot - slot);
    if (!is_nearer || (!d_between && seen.slot != slot)) {
        return false;
    }
    const std::size_t row = share.user * d_subcarriers;
    side =
        read(share, seen.slot, &seen.gain[row], &seen.deviation[row], is_faint(seen, share.user));
    share.course = d_users[share.user].course;
    if (!d_between) {
        share.after = share.before;
    }
    return true;
}

bool Hindsight::is_covered(const Share& share) const {
    if (!share.before || !share.after) {
        return false;
    }
    const std::int64_t first = share.before->slot, gap = share.after->slot - first - 1;
    if (gap <= 0) {
        return true;
    }
    const auto excused = std::distance(share.excused.upper_bound(first),
                                       share.excused.lower_bound(share.after->slot));
    const bool were_faint = share.before->is_faint && share.after->is_faint;
    const bool is_explained = excused == gap && (were_faint || !share.has_missed);
    return gap < longest_span && share.course.bridges && (d_in_order || is_explained);
}

Verdict Hindsight::judge(std::int64_t slot, const Case& open) const {
    Verdict verdict{slot, 0, 0, {}, true};
    double at_before = 0, at_after = 0; // with the rough channels at either estimate
    double at_start = 0;
    for (const Share& share : open.shares) {
        const auto& [user, power, before, after, during, course, excused, has_missed] = share;
        if (!is_covered(share)) {
            verdict.unheard.push_back(user);
            verdict.is_final = false;
            continue;
        }
        const std::int64_t span = std::max<std::int64_t>(after->slot - before->slot, 1);
        verdict.is_final &= span == 1;
        const double elapsed = static_cast<double>(slot - before->slot);
        at_start += blend(before->mean, after->mean, elapsed / static_cast<double>(span));
        if (during && span == 1) {
            at_before += during->mean;
            at_after += during->mean;
            verdict.variance += during->deviation * during->deviation;
            continue;
        }
        const double middle = (elapsed + 0.5) / static_cast<double>(span);
        const double roughness = course.roughness;
        const double line = blend(before->mean, after->mean, middle);
        at_before += blend(line, before->mean, roughness);
        at_after += blend(line, after->mean, roughness);
        const double deviation = blend(blend(before->deviation, after->deviation, middle),
                                       std::max(before->deviation, after->deviation), roughness);
        verdict.variance += deviation * deviation;
    }
    verdict.mean = std::max({at_before, at_after, d_may_stand_still ? at_start : 0});
    return verdict;
}

} // namespace gr::underlay::tracking
