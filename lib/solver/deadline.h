// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/solver.h"

#include <chrono>
#include <cmath>

namespace gr::underlay::solver {

/// Options::time_limit and Options::interrupted, counted from this object's construction.
class Deadline {
public:
    explicit Deadline(const Options& options) : d_options(options) {}

    double seconds_left() const {
        if (!std::isfinite(d_options.time_limit))
            return d_options.time_limit;
        const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - d_start;
        return d_options.time_limit - spent.count();
    }

    /// Whether the solve must stop. Once true, it stays true.
    bool poll() {
        d_expired =
            d_expired || seconds_left() <= 0 || (d_options.interrupted && d_options.interrupted());
        return d_expired;
    }

    /// Whether poll() has returned true.
    bool expired() const { return d_expired; }

private:
    const Options& d_options;
    std::chrono::steady_clock::time_point d_start = std::chrono::steady_clock::now();
    bool d_expired = false;
};

} // namespace gr::underlay::solver
