// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/rice_table.h"

#include <algorithm>

namespace gr::underlay::stats {

RiceTable::RiceTable(double knee, Function function)
    : d_function(std::move(function)), d_knee(RicePoint::of_rice(knee).position),
      d_pieces_per_unit_below(pieces_a_side / d_knee),
      d_pieces_per_unit_above(pieces_a_side / (1 - d_knee)) {}

void RiceTable::fill(int index) const {
    const std::lock_guard lock(d_mutex);
    if (d_ready[index].load(std::memory_order_relaxed)) {
        return;
    }
    std::array<double, order> nodes{};
    Piece& piece = d_pieces[index];
    for (int i = 0; i < order; ++i) {
        nodes[i] = std::cos(M_PI * (i + 0.5) / order) / 2;
        const double place = index + 0.5 + nodes[i];
        const double position = index < pieces_a_side
                                    ? place / d_pieces_per_unit_below
                                    : d_knee + (place - pieces_a_side) / d_pieces_per_unit_above;
        piece[i] = d_function(RicePoint::rice_parameter(position));
    }
    // Bjorck and Pereyra: from values to divided differences, and from those to coefficients.
    for (std::size_t column = 0; column < piece[0].size(); ++column) {
        for (int step = 1; step < order; ++step) {
            for (int i = order - 1; i >= step; --i) {
                piece[i][column] =
                    (piece[i][column] - piece[i - 1][column]) / (nodes[i] - nodes[i - step]);
            }
        }
        for (int step = order - 2; step >= 0; --step) {
            for (int i = step; i < order - 1; ++i) {
                piece[i][column] -= nodes[step] * piece[i + 1][column];
            }
        }
    }
    d_ready[index].store(true, std::memory_order_release);
}

RiceTableCache::Table RiceTableCache::get(double probability) {
    constexpr std::size_t capacity = 64;
    const std::lock_guard lock(d_mutex);
    const auto found = std::find_if(d_tables.begin(), d_tables.end(),
                                    [&](const auto& entry) { return entry.first == probability; });
    if (found != d_tables.end()) {
        d_tables.splice(d_tables.begin(), d_tables, found);
    } else {
        d_tables.emplace_front(probability, d_make(probability));
        if (d_tables.size() > capacity) {
            d_tables.pop_back();
        }
    }
    return d_tables.front().second;
}

} // namespace gr::underlay::stats
