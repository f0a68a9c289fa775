// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/marcum.h"

#include "stats/rice.h"
#include "stats/root.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::stats {
namespace {

/// On the logarithm of a tail. One more Newton step follows, whose error is about its square.
constexpr double log_tail_tolerance = 1e-9;

// Where Q1 is 0 or 1 in double precision: it is at most exp(-(b - a)^2 / 2) for b > a, and
// 1 - Q1 is at most both exp(-(a - b)^2 / 2) for b < a, and b^2 / 2.
constexpr double underflow_distance = 40;
constexpr double saturation_distance = 10;
constexpr double negligible_threshold = 1e-9;

// The law is log-concave, so Newton's method on the logarithm of a tail approaches the root from
// one side if it starts further out in that tail. Both starts come from Gaussian bounds.

double invert_upper_tail(double a, double log_probability) {
    const double start = a + std::sqrt(-2 * log_probability);
    return find_root(0, start, start, log_tail_tolerance, [&](double b) {
        const rice::Tail tail = rice::upper_tail(a, b);
        return Residual{log_probability - tail.log_probability, tail.hazard};
    });
}

// The unknown is log(b / start), in which the tail's logarithm is a straight line near b = 0.
double invert_lower_tail(double a, double q) {
    const double log_probability = std::log1p(-q);
    const double start = std::max(a - std::sqrt(-2 * log_probability), std::sqrt(-2 * std::log(q)));
    const auto threshold = [=](double growth) { return start + start * std::expm1(growth); };
    const double above_median = a + 2;
    return threshold(
        find_root(0, std::log(above_median / start), 0, log_tail_tolerance, [&](double growth) {
            const double b = threshold(growth);
            const rice::Tail tail = rice::lower_tail(a, b);
            return Residual{tail.log_probability - log_probability, tail.hazard * b};
        }));
}

} // namespace

double marcum_q(double a, double b) {
    if (b - a > underflow_distance) {
        return 0;
    }
    if (a - b > saturation_distance || b < negligible_threshold) {
        return 1;
    }
    if (b > rice::rough_median(a)) {
        return std::exp(rice::upper_tail(a, b).log_probability);
    }
    return -std::expm1(rice::lower_tail(a, b).log_probability);
}

double marcum_q_inverse(double a, double q) {
    if (q <= 0 || q >= 1) {
        return q <= 0 ? HUGE_VAL : 0;
    }
    return q <= 0.5 ? invert_upper_tail(a, std::log(q)) : invert_lower_tail(a, q);
}

} // namespace gr::underlay::stats
