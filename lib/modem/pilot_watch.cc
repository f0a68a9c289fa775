// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/pilot_watch.h"

#include "frame/checks.h"

#include <gnuradio/underlay/link_budget.h>

#include <algorithm>

namespace gr::underlay::phy {
namespace {

// Bounds the memory when reports run far ahead. Sightings beyond it are dropped, which is safe.
constexpr std::size_t most_runs = 4096;

} // namespace

PilotWatch::PilotWatch(const Frame& frame, const std::optional<std::vector<int>>& watched)
    : d_watches_all(!watched) {
    for (const int primary : watched.value_or(std::vector<int>())) {
        d_primaries.try_emplace(
            check::in_range("a primary user of watch", primary, 0, frame.primaries() - 1));
    }
}

void PilotWatch::note(int primary, std::int64_t slot, bool found) {
    if (!d_watches_all && d_primaries.count(primary) == 0) {
        return;
    }
    History& history = d_primaries[primary];
    std::deque<Run>& runs = history.runs;
    while (!runs.empty() && runs.back().first >= slot) {
        runs.pop_back();
    }
    if (!runs.empty()) {
        runs.back().last = std::min(runs.back().last, slot - 1);
    }
    history.newest_report = slot;
    if (found && !runs.empty() && runs.back().last == slot - 1) {
        runs.back().last = slot;
    } else if (found && runs.size() < most_runs) {
        runs.push_back({slot, slot});
    }
}

void PilotWatch::revoke(int primary, std::int64_t slot) {
    if (const auto entry = d_primaries.find(primary); entry != d_primaries.end()) {
        for (Run& run : entry->second.runs) {
            run.revoked_in = std::min(run.revoked_in, slot);
        }
    }
}

bool PilotWatch::heard(std::int64_t slot, int max_age) const {
    const auto is_recent = [&](const Run& run) {
        return run.first <= slot && run.last >= slot - max_age && slot < run.revoked_in;
    };
    return std::all_of(d_primaries.begin(), d_primaries.end(), [&](const auto& entry) {
        return std::any_of(entry.second.runs.begin(), entry.second.runs.end(), is_recent);
    });
}

bool PilotWatch::reaches(std::int64_t slot) const {
    return std::all_of(d_primaries.begin(), d_primaries.end(),
                       [&](const auto& entry) { return entry.second.newest_report >= slot; });
}

void PilotWatch::forget_before(std::int64_t slot) {
    for (auto& [primary, history] : d_primaries) {
        while (!history.runs.empty() && history.runs.front().last < slot - longest_report_age) {
            history.runs.pop_front();
        }
    }
}

void PilotWatch::restart() {
    for (auto& [primary, history] : d_primaries) {
        history = {};
    }
}

} // namespace gr::underlay::phy
