// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

namespace gr::underlay::stats {

struct Residual {
    double value;
    double slope;
};

/// The root in (low, high) of a rising function whose values have no unit: Newton's method,
/// which bisects whenever a step leaves the bracket. It takes one more step after |value| falls
/// below `tolerance`. Unlike Boost's, it stops on the value, copes with infinite ones, and never
/// evaluates an end that it did not start at.
template <class Function>
double find_root(double low, double high, double x, double tolerance, Function residual) {
    for (int i = 0; i < 200; ++i) {
        const Residual at = residual(x);
        (at.value < 0 ? low : high) = x;
        const double next = x - at.value / at.slope;
        const bool inside = next > low && next < high;
        if (std::abs(at.value) < tolerance) {
            return inside ? next : x;
        }
        const double before = x;
        x = inside ? next : (low + high) / 2;
        if (x == before) {
            break;
        }
    }
    return x;
}

} // namespace gr::underlay::stats
