// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/moves.h"

namespace gr::underlay::solver {
namespace {

/// Of moves, and of swaps. Each that is tried costs a power problem, and listing the swaps takes a
/// pass over the subcarriers for each move.
constexpr std::size_t most_moves = 64;

void keep_best(std::vector<Move>& moves) {
    std::stable_sort(moves.begin(), moves.end(), [](const Move& a, const Move& b) {
        return a.predicted_gain > b.predicted_gain;
    });
    moves.resize(std::min(moves.size(), most_moves));
}

} // namespace

std::vector<Move> promising_moves(const Tables& tables, const std::vector<int>& owner) {
    const int subcarriers = static_cast<int>(owner.size());
    const auto value = [&](int user, int n) {
        return user < 0 ? 0.0F : std::max(tables.value[tables.at(user, n)], 0.0F);
    };
    std::vector<Move> moves;
    for (int n = 0; n < subcarriers; ++n) {
        const float held = value(owner[n], n);
        for (int k = 0; tables.best[n] > held && k < tables.users; ++k)
            if (value(k, n) > held)
                moves.push_back({value(k, n) - held, n, k});
    }
    keep_best(moves);

    std::vector<Move> swaps;
    for (const Move& move : moves) {
        for (int n = 0; n < subcarriers; ++n) {
            if (owner[n] != move.user)
                continue;
            const float change = value(owner[move.subcarrier], n) - value(move.user, n);
            if (move.predicted_gain + change > 0 && change <= move.predicted_gain)
                swaps.push_back({move.predicted_gain + change, move.subcarrier, move.user, n});
        }
    }
    keep_best(swaps);
    moves.insert(moves.end(), swaps.begin(), swaps.end());
    return moves;
}

} // namespace gr::underlay::solver
