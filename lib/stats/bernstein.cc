// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/bernstein.h"

#include "stats/marcum.h"
#include "stats/rice.h"
#include "stats/root.h"

#include <cmath>
#include <stdexcept>

namespace gr::underlay::stats {
namespace {

// Below, the gain is X^2 for a Rice variable X, and `tail` is 1 - delta^(1/N).

/// On the logarithm of a tail's probability. One more Newton step follows, so the roots are far
/// more exact than the table that is made from them.
constexpr double truncation_tolerance = 1e-7;

/// The Rice parameter above which eq. (22) has a solution: there, the support is [0, 2 a^2].
double symmetric_from(double tail) {
    const double root2 = std::sqrt(2.0);
    // Q1(a, b) <= exp(-(b - a)^2 / 2) for b > a, which brackets the root.
    const double most = std::sqrt(-2 * std::log(tail)) / (root2 - 1);
    constexpr double step = 1e-6; // of the finite difference that gives the slope, relative to a
    return find_root(0, most, most, truncation_tolerance, [&](double a) {
        const double q = marcum_q(a, root2 * a);
        const double shifted = marcum_q(a * (1 + step), root2 * a * (1 + step));
        return Residual{std::log(tail / q), std::log(q / shifted) / (step * a)};
    });
}

/// Eq. (22): the w for which X^2 lies outside [a^2 - w, a^2 + w] with probability `tail`.
double symmetric_half_width(double a, double tail) {
    const double offset = std::sqrt(-2 * std::log(tail));
    constexpr double just_inside = 1 - 1e-9; // at w = a^2 the lower tail is empty
    const double guess = std::min(offset * (2 * a + offset), a * a * just_inside);
    return find_root(0, a * a, guess, truncation_tolerance, [&](double width) {
        const double low = std::sqrt(a * a - width);
        const double high = std::sqrt(a * a + width);
        const rice::Tail lower = rice::lower_tail(a, low);
        const rice::Tail upper = rice::upper_tail(a, high);
        const double below = std::exp(lower.log_probability);
        const double above = std::exp(upper.log_probability);
        const double density = (below * lower.hazard / low + above * upper.hazard / high) / 2;
        return Residual{std::log(tail / (below + above)), density / (below + above)};
    });
}

RiceTable::Values bounds_of_rice(double a, double tail, bool symmetric) {
    const double alpha = symmetric ? symmetric_half_width(a, tail)
                                   : std::pow(marcum_q_inverse(a, tail), 2) / 2; // eq. (23)
    const double middle = symmetric ? a * a : alpha;
    const rice::Moments moments =
        rice::truncated_moments(a, std::sqrt(middle - alpha), std::sqrt(middle + alpha));
    const double mu = (moments.mean + (symmetric ? 0 : a * a - middle)) / alpha; // eq. (42)
    const double variance = moments.variance / (alpha * alpha);
    return {alpha / RicePoint::of_rice(a).unit, mu, one_sided_sigma(1 - mu, variance),
            one_sided_sigma(1 + mu, variance)};
}

RiceTableCache::Table make_table(double tail) {
    const double knee = symmetric_from(tail);
    return std::make_shared<RiceTable>(knee,
                                       [=](double a) { return bounds_of_rice(a, tail, a > knee); });
}

GainBounds scaled(double estimated_gain, double unit, const RiceTable::Values& values) {
    const auto [half_width, mu, sigma_above, sigma_below] = values;
    const double alpha = half_width * unit;
    const double middle = std::max(estimated_gain, alpha); // eq. (22), or else eq. (23)
    return {middle - alpha, middle + alpha, mu, std::max(sigma_above, sigma_below)};
}

} // namespace

double one_sided_sigma(double room, double variance) {
    if (variance <= 0 || room <= 0) {
        return 0;
    }
    // The extremal law has two points, the upper of probability p; odds is (1 - p) / p - 1.
    const double odds = room * room / variance - 1;
    if (odds <= 0) {
        return std::sqrt(variance);
    }
    return (room + variance / room) * std::sqrt(odds / (odds + 2) / (2 * std::log1p(odds)));
}

BernsteinBounds::BernsteinBounds(int subcarriers, double excluded) {
    if (subcarriers < 1 || !(excluded > 0 && excluded < 1)) {
        throw std::invalid_argument("Bernstein bounds need subcarriers, and delta in (0, 1)");
    }
    static RiceTableCache cache(make_table);
    d_table = cache.get(-std::expm1(std::log1p(-excluded) / subcarriers));
}

GainBounds BernsteinBounds::at(double estimated_gain, double error_variance) const {
    const std::complex<double> estimate = std::sqrt(estimated_gain);
    std::array<double, 4> bounds{};
    write_bounds({&estimate, &error_variance, 1}, bounds.data());
    return {bounds[0], bounds[1], bounds[2], bounds[3]};
}

void BernsteinBounds::write_bounds(const Estimates& gains, double* out) const {
    const std::size_t size = gains.size;
    d_table->look_up(gains, [=](std::size_t i, double gain, double unit, const auto& values) {
        const GainBounds bounds = scaled(gain, unit, values);
        out[i] = bounds.low;
        out[i + size] = bounds.high;
        out[i + 2 * size] = unit > 0 ? bounds.mu : 0;
        out[i + 3 * size] = unit > 0 ? bounds.sigma : 0;
    });
}

void BernsteinBounds::write_terms(const Estimates& gains, double* out) const {
    const std::size_t size = gains.size;
    d_table->look_up(gains, [=](std::size_t i, double gain, double unit, const auto& values) {
        const GainBounds bounds = scaled(gain, unit, values);
        const double alpha = (bounds.high - bounds.low) / 2;
        out[i] = bounds.low + (1 + bounds.mu) * alpha;
        out[i + size] = bounds.sigma * alpha;
    });
}

} // namespace gr::underlay::stats
