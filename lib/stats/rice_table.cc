// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/rice_table.h"

#include <cmath>

namespace gr::underlay::stats {
namespace {

/// The inverse of RicePoint::of_rice(a).position.
double rice_parameter(double position) {
    return std::sqrt(8.0) * position / (1 - position);
}

} // namespace

RicePoint RicePoint::of_rice(double a) {
    const std::complex<double> estimate = a;
    const double error_variance = 2;
    double gain = 0;
    RicePoint point{};
    kernels::locate(1, &estimate, &error_variance, &gain, &point.position, &point.unit);
    return point;
}

RiceTable::RiceTable(double knee, Function function)
    : d_function(std::move(function)), d_knee(RicePoint::of_rice(knee).position) {}

void RiceTable::evaluate(const Estimates& gains, Batch& batch) const {
    double* const place = batch.place.data();
    kernels::locate(gains.size, gains.estimate, gains.error_variance, batch.estimated_gain.data(),
                    place, batch.unit.data());
    constexpr double last_place = 2 * pieces_a_side - 1e-9; // just within the last piece
    // A NaN comes from gains beyond the range of a double.
    const auto [least, greatest] = kernels::map_along(
        gains.size,
        {d_knee, pieces_a_side, pieces_a_side / d_knee, pieces_a_side / (1 - d_knee), last_place},
        place);
    const auto bit = [](double at) { return std::uint64_t{1} << static_cast<int>(at); };
    std::uint64_t missing =
        (2 * bit(greatest) - bit(least)) & ~d_ready.load(std::memory_order_acquire);
    if (missing != 0) { // not all pieces between those two may be needed
        std::uint64_t needed = 0;
        for (std::size_t i = 0; i < gains.size; ++i) {
            needed |= bit(place[i]);
        }
        missing &= needed;
    }
    for (int index = 0; missing != 0; ++index, missing >>= 1U) {
        if ((missing & 1U) != 0) {
            fill(index);
        }
    }
    kernels::interpolate(gains.size, place, reinterpret_cast<const double*>(d_pieces.data()),
                         reinterpret_cast<double*>(batch.values.data()));
}

void RiceTable::fill(int index) const {
    const std::lock_guard lock(d_mutex);
    const std::uint64_t bit = std::uint64_t{1} << index;
    if ((d_ready.load(std::memory_order_relaxed) & bit) != 0) {
        return;
    }
    std::array<double, order> nodes{};
    Piece& piece = d_pieces[index];
    for (int i = 0; i < order; ++i) {
        nodes[i] = std::cos(M_PI * (i + 0.5) / order) / 2;
        const double past = (index + 0.5 + nodes[i]) / pieces_a_side - 1;
        piece[i] = d_function(rice_parameter(d_knee + past * (past < 0 ? d_knee : 1 - d_knee)));
    }
    // Bjorck and Pereyra (1970): from values to divided differences, and from those to
    // coefficients.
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
    d_ready.fetch_or(bit, std::memory_order_release);
}

RiceTableCache::Table RiceTableCache::get(double probability) {
    constexpr std::size_t capacity = 64; // tables of 9 kB: several for each of 16 primary users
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
