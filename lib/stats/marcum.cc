// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/marcum.h"

#include "stats/rice.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::stats {
namespace {

constexpr int max_steps = 100;
constexpr double last_step = 1e-9; // Newton's error is then its square

// The law is log-concave, so Newton's method on the logarithm of a tail approaches the root from
// one side if it starts further out in that tail. Both starts come from Gaussian bounds.

double invert_upper_tail(double a, double log_probability) {
    double b = a + std::sqrt(-2 * log_probability);
    for (int i = 0; i < max_steps; ++i) {
        const rice::Tail tail = rice::upper_tail(a, b);
        const double step = (tail.log_probability - log_probability) / tail.hazard;
        const double before = b;
        b += step;
        if (std::abs(step) < last_step || b == before) {
            break;
        }
    }
    return b;
}

double invert_lower_tail(double a, double q) {
    const double log_probability = std::log1p(-q);
    double b = std::max(a - std::sqrt(-2 * log_probability), std::sqrt(-2 * std::log(q)));
    for (int i = 0; i < max_steps; ++i) {
        // Steps are taken in log b, in which the tail is a straight line near 0.
        const rice::Tail tail = rice::lower_tail(a, b);
        const double step = (log_probability - tail.log_probability) / (tail.hazard * b);
        const double before = b;
        b += b * std::expm1(step);
        if (std::abs(step) * std::max(b, 1.0) < last_step || b == before) {
            break;
        }
    }
    return b;
}

} // namespace

double marcum_q(double a, double b) {
    if (b - a > 40) {
        return 0;
    }
    if (a - b > 10 || b < 1e-9) {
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
