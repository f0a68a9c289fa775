// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/snapshot.h"

#include <map>
#include <optional>
#include <set>

namespace gr::underlay::tracking {

/// The interference of one past slot, as far as the estimates show it.
struct Verdict {
    std::int64_t slot;
    double mean, variance;            ///< of the sum over the users who were heard
    std::vector<std::size_t> unheard; ///< users who transmitted and are not in that sum
    bool is_final;                    ///< otherwise a late estimate brings a new verdict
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

    /// With `in_order`, an estimate that has been passed over never comes, so every verdict is
    /// final. Otherwise a slot that lacks one stays on file until it comes, or until `discard`,
    /// and only gaps that `excuse` explains are bridged.
    Hindsight(std::size_t users, std::size_t subcarriers, bool between_estimates, bool in_order);

    /// From now on, a slot counts for no less than its own estimate shows. That suits a channel
    /// which stands still within each slot, however smoothly its estimates move.
    void allow_for_standstill() { d_may_stand_still = true; }

    /// Notes the users x subcarriers `power` of a slot that has not been seen yet.
    void open(std::int64_t slot, const double* power);

    /// Takes in the estimates of one slot, of any age.
    void hear(const Snapshot& seen);

    /// Takes in the mean gains `during` a slot, interpolated by a filter. They replace the straight
    /// line between the slot's own estimate and the next, once both have come.
    void refine(const Snapshot& during);

    /// Notes why `user` has no estimate of `slot`. If its receiver lost the samples, that says
    /// nothing about the channel. If it `missed` pilots that were faint before and after, they have
    /// faded below the noise. If it missed strong ones, a rise in gain may have overdriven the
    /// receiver, so the gap is not bridged.
    void excuse(std::size_t user, std::int64_t slot, bool missed);

    /// Notes that `user` sent nothing from slot `first` to `last`, whatever it was granted.
    void withdraw(std::size_t user, std::int64_t first, std::int64_t last);

    /// The verdicts that are new or have changed. Slots get their first verdict in order, and
    /// those up to `deadline` get one whatever is missing.
    std::vector<Verdict> review(std::int64_t deadline);

    /// Gives up on the estimates that a slot lacks.
    void discard(std::int64_t slot) { d_cases.erase(slot); }

    std::size_t users() const { return d_users.size(); }
    std::size_t subcarriers() const { return d_subcarriers; }

private:
    /// How a user's gains have been moving.
    struct Course {
        double roughness = 1; ///< from 0, along straight lines, to 1
        bool bridges = false; ///< whether a missing estimate can be interpolated
    };
    /// One user's interference, had its channel been that of the estimate of `slot`.
    struct Reading {
        std::int64_t slot;
        double mean, deviation;
        bool is_faint;
    };
    /// One user's part in a slot, with the nearest readings on either side of it.
    struct Share {
        std::size_t user;
        std::vector<double> power;
        std::optional<Reading> before, after, during;
        Course course; ///< of the user's channel when the later of them came
        std::set<std::int64_t> excused;
        bool has_missed = false;
    };
    struct Case {
        std::vector<Share> shares;
        bool reviewed = false, changed = true;
    };
    struct User {
        std::int64_t heard_at = -2 * longest_span;
        std::int64_t estimates = 0;
        bool is_faint = false;
        std::vector<double> gain, deviation, slope;
        double curvature_energy = 0, slope_energy = 0;
        double lasting_curvature_energy = 0, lasting_slope_energy = 0;
        Course course;
    };

    static Reading read(const Share& share, std::int64_t slot, const double* gain,
                        const double* deviation, bool is_faint);
    void follow(std::size_t user, const Snapshot& seen);
    bool offer(std::int64_t slot, Share& share, const Snapshot& seen) const;
    bool is_covered(const Share& share) const;
    Verdict judge(std::int64_t slot, const Case& open) const;

    std::size_t d_subcarriers;
    bool d_between;
    bool d_in_order;
    bool d_may_stand_still = false;
    std::vector<User> d_users;
    std::map<std::int64_t, Case> d_cases;
};

} // namespace gr::underlay::tracking
