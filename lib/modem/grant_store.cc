// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/grant_store.h"

#include <algorithm>

namespace gr::underlay::phy {

GrantStore::Outcome GrantStore::add(const std::shared_ptr<const Grant>& grant) {
    if (d_now && grant->last_slot >= *d_now + horizon) {
        return Outcome::too_early;
    }
    std::int64_t first = std::max(grant->first_slot, d_now.value_or(0));
    if (d_lockstep && d_now && !d_grants.empty()) {
        first = std::max(first, d_grants.rbegin()->first + 1);
    }
    Outcome outcome = Outcome::late;
    for (std::int64_t slot = first; slot <= grant->last_slot; ++slot) {
        std::shared_ptr<const Grant>& held = d_grants[slot];
        if (!held || held->first_slot < grant->first_slot) {
            held = grant;
            outcome = Outcome::stored;
        }
    }
    while (static_cast<std::int64_t>(d_grants.size()) > horizon) {
        d_grants.erase(std::prev(d_grants.end()));
    }
    return outcome;
}

void GrantStore::advance(std::int64_t slot) {
    d_now = slot;
    d_grants.erase(d_grants.begin(), d_grants.lower_bound(slot));
    d_grants.erase(d_grants.lower_bound(slot + horizon), d_grants.end());
}

std::shared_ptr<const Grant> GrantStore::find(std::int64_t slot) const {
    const auto found = d_grants.find(slot);
    return found == d_grants.end() ? nullptr : found->second;
}

std::optional<std::int64_t> GrantStore::first() const {
    if (d_grants.empty()) {
        return std::nullopt;
    }
    return d_grants.begin()->first;
}

bool GrantStore::reaches(std::int64_t slot) const {
    return !d_grants.empty() && d_grants.rbegin()->first >= slot;
}

} // namespace gr::underlay::phy
