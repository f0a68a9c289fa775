// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <set>
#include <stdexcept>

/// The scheduler's work for each user and subcarrier. Its policy is in python/underlay/scheduler.
///
/// Matrices are users x subcarriers, row by row. Messages are checked where they are read, and
/// settings in Python, so nothing here checks them again.
namespace gr::underlay::scheduling {

/// The numbers of some users.
using Users = std::set<int>;

/// The slots of a grant, both included.
struct Slots {
    std::int64_t first = 0, last = 0;

    std::int64_t size() const { return last - first + 1; }
    std::int64_t middle() const { return first + size() / 2; }
};

/// A slot before all others, from which any slot can be subtracted.
constexpr std::int64_t never = -(std::int64_t{1} << 62);

inline void require_fit(bool fits) {
    if (!fits) {
        throw std::invalid_argument("the arguments differ in size");
    }
}

} // namespace gr::underlay::scheduling
