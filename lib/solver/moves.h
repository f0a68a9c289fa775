// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/tables.h"

namespace gr::underlay::solver {

/// Gives a subcarrier to a user, and in a swap gives one of that user's back.
struct Move {
    float predicted_gain; ///< the gain at unchanged prices; with linear costs the true gain is no
                          ///< larger
    int subcarrier;
    int user;
    int returned = -1;

    void apply(std::vector<int>& owner) const {
        if (returned >= 0)
            owner[returned] = owner[subcarrier];
        owner[subcarrier] = user;
    }
};

/// The neighbourhood of a local search: the moves, and then the swaps, whose reduced cost shows
/// that they could raise the rate of an assignment, best first. The tables must have been priced
/// with that assignment's multipliers.
std::vector<Move> promising_moves(const Tables& tables, const std::vector<int>& owner);

} // namespace gr::underlay::solver
