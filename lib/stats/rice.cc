// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/rice.h"

#include <boost/math/constants/constants.hpp>
#include <boost/math/quadrature/gauss.hpp>
#include <boost/math/special_functions/bessel.hpp>

#include <algorithm>
#include <cmath>

namespace gr::underlay::stats::rice {
namespace {

/// The density without its Gaussian factor exp(-(x - a)^2 / 2): x exp(-a x) I0(a x).
double envelope(double a, double x) {
    namespace policies = boost::math::policies;
    const double z = a * x;
    // Boost has no scaled I0, and I0 itself overflows at 714.
    constexpr double asymptotic_from = 500;
    if (z < asymptotic_from) {
        const auto in_double = policies::make_policy(policies::promote_double<false>());
        return x * std::exp(-z) * boost::math::cyl_bessel_i(0, z, in_double);
    }
    // Hankel's expansion (Abramowitz and Stegun, 9.7.1); the first term left out is below 4e-17.
    const double r = 1 / (8 * z);
    const double series = 1 + r * (1 + r * (4.5 + r * (37.5 + r * (459.375 + r * 7441.875))));
    return std::sqrt(x / a) * boost::math::double_constants::one_div_root_two_pi * series;
}

/// How far past an offset of `distance` the Gaussian factor becomes negligible.
double reach(double distance) {
    constexpr double exponent = 38; // exp(-38) = 3e-17 is below the rounding of a double
    return 2 * exponent / (distance + std::hypot(distance, std::sqrt(2 * exponent)));
}

/// Calls add(y, weight) at the Gauss-Legendre nodes of [0, length].
template <class Add>
void for_each_node(double length, Add add) {
    constexpr unsigned nodes = 30; // the largest rule that Boost has in a table
    using Rule = boost::math::quadrature::gauss<double, nodes>;
    const double half = length / 2;
    for (std::size_t i = 0; i < Rule::abscissa().size(); ++i) {
        add(half * (1 - Rule::abscissa()[i]), half * Rule::weights()[i]);
        add(half * (1 + Rule::abscissa()[i]), half * Rule::weights()[i]);
    }
}

/// Calls add(y, mass) at nodes `y` from `edge` in `direction` (+1 or -1), no further than `length`.
/// The masses lack the Gaussian factor at the edge.
template <class Add>
void integrate_from(double a, double edge, double direction, double length, Add add) {
    const double distance = direction * (edge - a);
    for_each_node(std::min(length, reach(distance)), [&](double y, double weight) {
        add(y, weight * std::exp(-y * (distance + y / 2)) * envelope(a, edge + direction * y));
    });
}

Tail tail(double a, double b, double direction, double length) {
    double sum = 0;
    integrate_from(a, b, direction, length, [&](double, double mass) { sum += mass; });
    return {std::log(sum) - (b - a) * (b - a) / 2, envelope(a, b) / sum};
}

} // namespace

Tail upper_tail(double a, double b) {
    return tail(a, b, 1, HUGE_VAL);
}

Tail lower_tail(double a, double b) {
    return tail(a, b, -1, b);
}

double rough_median(double a) {
    // The median is sqrt(a^2 + c^2), where c falls from 1.18 at a = 0 to 1 for large a.
    constexpr double typical_c = 1.1;
    return std::hypot(a, typical_c);
}

Moments truncated_moments(double a, double low, double high) {
    const double start = std::clamp(a, low, high);
    double total = 0;
    double first = 0;
    double second = 0;
    for (const double direction : {-1.0, 1.0}) {
        const double length = direction < 0 ? start - low : high - start;
        if (length <= 0) {
            continue;
        }
        integrate_from(a, start, direction, length, [&](double y, double mass) {
            const double excess = direction * y * (2 * start + direction * y); // X^2 - start^2
            total += mass;
            first += mass * excess;
            second += mass * excess * excess;
        });
    }
    const double mean = first / total;
    return {mean + (start - a) * (start + a), second / total - mean * mean};
}

} // namespace gr::underlay::stats::rice
