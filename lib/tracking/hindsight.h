// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/snapshot.h"

#include <map>

namespace gr::underlay::tracking {

/// The interference of one past slot, as far as the estimates show it.
struct Verdict {
    std::int64_t slot;
    double mean, variance;            ///< of the sum over the users who were heard
    std::vector<std::size_t> unheard; ///< users who transmitted and are not in that sum
};

/// Works out what past slots did to the primary user, as the estimates that cover them arrive.
///
/// Normally the estimate of a slot is the channel of that slot. With `between_estimates` it is the
/// channel at the slot's start. Where a user's gains have been moving along straight lines, the
/// estimates before and after are then interpolated, up to `longest_span` slots apart. Where they
/// have not, the worse of the two counts, and no missing estimate is bridged.
class Hindsight {
public:
    static constexpr std::int64_t longest_span = 3;

    Hindsight(std::size_t users, std::size_t subcarriers, bool between_estimates);

    /// Notes the users x subcarriers `power` of a slot that has not been seen yet.
    void open(std::int64_t slot, const double* power);

    /// Takes in the newest estimates; returns the slots that are now decided, in order.
    std::vector<Verdict> examine(const Snapshot& seen);

    std::size_t users() const { return d_users.size(); }
    std::size_t subcarriers() const { return d_subcarriers; }

private:
    struct Case {
        std::vector<double> power;
        std::vector<std::size_t> waiting;
        double mean_before = 0, mean_after = 0; ///< with rough channels at either estimate
        double variance = 0;
    };
    struct User {
        std::int64_t heard_at = -2 * longest_span;
        std::vector<double> gain, deviation, slope;
        double bend_energy = 0, slope_energy = 0;
        double roughness = 1;
    };

    void measure_roughness(std::size_t user, const Snapshot& seen);
    bool add_share(std::int64_t slot, Case& open, std::size_t user, const Snapshot& seen) const;

    std::size_t d_subcarriers;
    bool d_between;
    std::vector<User> d_users;
    std::map<std::int64_t, Case> d_cases;
};

} // namespace gr::underlay::tracking
