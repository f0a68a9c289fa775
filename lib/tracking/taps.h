// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>

namespace gr::underlay::tracking {

/// The most snapshots that a filter spans. With so few it cannot learn single paths by heart.
constexpr int filter_length = 16;

/// One value, or one row and column, for each snapshot of a filter, oldest first. The rest is 0.
using TapVector = std::array<double, filter_length>;
using TapMatrix = std::array<TapVector, filter_length>;

/// The slots by which each snapshot is older than the newest, oldest first.
struct Ages {
    int size = 0;
    std::array<int, filter_length> slots{};

    int operator[](int tap) const { return slots[tap]; }
};

} // namespace gr::underlay::tracking
