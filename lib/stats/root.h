// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <boost/math/tools/roots.hpp>

#include <cmath>
#include <cstdint>
#include <limits>
#include <utility>

namespace gr::underlay::stats {

struct Residual {
    double value;
    double slope;
};

/// The root in [low, high] of a rising function whose values have no unit, by Boost's safeguarded
/// Newton iteration from `start`. Boost stops on the size of the step relative to the root, which
/// says nothing about a root near 0 or far from it. So this stops once |value| < `tolerance`, and
/// takes one more step without evaluating the function again.
template <class Function>
double find_root(double low, double high, double start, double tolerance, Function residual) {
    if (!(low < high)) {
        return start;
    }
    // Bisection alone would narrow the bracket by 1e-60 in so many steps.
    std::uintmax_t max_steps = 200;
    double last_step = 0;
    const auto value_and_slope = [&](double x) {
        const Residual at = residual(x);
        const double step = -at.value / at.slope;
        if (std::abs(at.value) < tolerance) {
            last_step = x + step > low && x + step < high ? step : 0;
            return std::pair(0.0, 1.0);
        }
        if (!std::isfinite(step) || !(at.slope > 0) || step == 0) {
            // A tail has underflowed. A step out of the bracket makes Boost bisect.
            return std::pair(at.value < 0 ? low - high : high - low, 1.0);
        }
        return std::pair(at.value, at.slope);
    };
    const double root = boost::math::tools::newton_raphson_iterate(
        value_and_slope, start, low, high, std::numeric_limits<double>::digits, max_steps);
    return root + last_step;
}

} // namespace gr::underlay::stats
