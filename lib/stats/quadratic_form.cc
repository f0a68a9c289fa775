// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/quadratic_form.h"

#include "stats/kernels.h"
#include "stats/root.h"

#include <boost/math/distributions/normal.hpp>

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::underlay::stats {
namespace {

using Complex = std::complex<double>;

/// The asymptotes' angle from the vertical: the middle of the range from 0 to pi / 4, in which even
/// a Gaussian's integrand decays.
constexpr double contour_angle = M_PI / 8;
/// The trapezoid rule's error is about exp(-2 pi contour_angle / node_step), or 1e-7.
constexpr double node_step = 0.15;
/// The sum ends at a term this small relative to it, which is well below the rule's error.
constexpr double negligible_term = 1e-9;
/// The last node lies 1e16 times as far out as the integrand is wide.
constexpr std::size_t max_nodes = 32 * kernels::node_block;

/// On the logarithm of the tail. The Halley step that follows leaves an error of about its cube.
constexpr double quantile_tolerance = 2e-3;
/// In widths of the integrand. Any nearby contour gives the same integral, so this can be loose.
constexpr double saddle_tolerance = 0.02;

/// The upper arm of the hyperbola sin(contour_angle + i u) - sin(contour_angle), and its steps over
/// i pi.
struct Hyperbola {
    std::array<Complex, max_nodes> point;
    std::array<Complex, max_nodes> step;

    Hyperbola() {
        for (std::size_t i = 0; i < max_nodes; ++i) {
            const Complex angle(contour_angle, (static_cast<double>(i) + 0.5) * node_step);
            point[i] = std::sin(angle) - std::sin(contour_angle);
            step[i] = std::cos(angle) * (node_step / M_PI);
        }
    }
};

/// Each node, and its share of the density.
using Terms = std::vector<std::pair<Complex, Complex>>;

/// The law at one threshold.
struct Local {
    bool is_upper; ///< which tail this is: the one away from the mean
    double tail;
    double density;
    double slope; ///< of the density
};

/// A quadratic form less its offset, in units of its standard deviation.
class Standardised {
public:
    Standardised(std::vector<double> scale, std::vector<double> shift, double deviation)
        : d_scale(std::move(scale)), d_shift(std::move(shift)) {
        for (std::size_t j = 0; j < d_scale.size(); ++j) {
            d_scale[j] /= deviation;
            d_shift[j] = d_shift[j] / deviation / deviation;
            d_mean += d_scale[j];
            d_largest = std::max(d_largest, d_scale[j]);
            d_least_value -= d_shift[j] / d_scale[j];
            d_skewness += d_scale[j] * (2 * d_scale[j] * d_scale[j] + 6 * d_shift[j]);
        }
    }

    double upper_tail(double y) const {
        // Beyond Laurent and Massart's (2000) bounds, the answer is 0 or 1 in double precision:
        // exp(-750) underflows, and 1 - exp(-9^2 / 2) rounds to 1.
        constexpr double underflow_exponent = 750;
        constexpr double certain_deviations = 9;
        if (y > d_mean + std::sqrt(2 * underflow_exponent) + underflow_exponent * d_largest) {
            return 0;
        }
        if (y <= std::max(d_least_value, d_mean - certain_deviations)) {
            return 1;
        }
        Terms unused;
        const Local local = integrate(y, unused);
        return std::clamp(local.is_upper ? local.tail : 1 - local.tail, 0.0, 1.0);
    }

    double quantile(double outage, Terms& terms) const {
        const double exponent = -std::log(outage);
        const double low = std::max(d_least_value, d_mean - std::sqrt(-2 * std::log1p(-outage)));
        const double high = d_mean + std::sqrt(2 * exponent) + exponent * d_largest;
        // The same bounds bracket the root. At the least value of I there is no saddle point.
        constexpr double start_margin = 1e-3;
        const double start = std::clamp(guess(outage), low + start_margin * (high - low), high);
        return find_root(low, high, start, quantile_tolerance, [&](double y) {
            const Local local = integrate(y, terms);
            const double sign = local.is_upper ? 1 : -1;
            const double wanted = local.is_upper ? outage : 1 - outage;
            const double value = sign * std::log(wanted / local.tail);
            const double slope = local.density / local.tail;
            // Halley's correction of the slope, limited so that it at most doubles the step.
            const double curvature = local.slope / local.density + sign * slope;
            return Residual{value, std::max(slope - value * curvature / 2, slope / 2)};
        });
    }

private:
    /// Wilson and Hilferty's (1931) quantile of the gamma law with the same three moments.
    double guess(double outage) const {
        const double k = d_skewness / 6;
        const double z = normal_quantile(outage) - k;
        return d_mean + z * (1 + k * z * (1 + k * z / 3));
    }

    /// The first two derivatives of log(E[exp(s I)] exp(-s y) / |s|) in s.
    std::pair<double, double> derivatives(double s, double y) const {
        double first = -y - 1 / s;
        double second = 1 / (s * s);
        for (std::size_t j = 0; j < d_scale.size(); ++j) {
            const double r = 1 / (1 - s * d_scale[j]);
            first += r * (d_scale[j] + d_shift[j] * s * (1 + r));
            second += r * r * (d_scale[j] * d_scale[j] + 2 * d_shift[j] * r);
        }
        return {first, second};
    }

    /// The saddle point on the side of y's tail, and the width of the integrand there.
    std::pair<double, double> saddle(double y, bool upper) const {
        const double z = y - d_mean;
        const double gaussian = (z + (upper ? 1 : -1) * std::sqrt(z * z + 4)) / 2;
        const double start = upper ? gaussian / (1 + gaussian * d_largest) : gaussian;
        // The bracket ends at the first pole. Where there is none nearby, these keep it finite: the
        // upper saddle point is then about z, and the lower one recedes as y nears I's least value.
        constexpr double highest_saddle = 1e6;
        constexpr double lowest_saddle = -1e20;
        const double most = std::min(1 / d_largest, highest_saddle);
        double width = 0;
        const double point = find_root(upper ? 0 : lowest_saddle, upper ? most : 0, start,
                                       saddle_tolerance, [&](double s) {
                                           const auto [first, second] = derivatives(s, y);
                                           width = 1 / std::sqrt(second);
                                           return Residual{first * width, 1 / width};
                                       });
        return {point, width};
    }

    /// E[exp(s I)] exp(-s y) at a block of nodes.
    std::array<Complex, kernels::node_block> transform(const kernels::NodeBlock& nodes,
                                                       double y) const {
        // The product is rescaled when it leaves this range, and often enough not to overflow.
        constexpr double product_range = 1e30;
        constexpr std::size_t modes_per_product = 8;
        kernels::NodeBlock product{};
        kernels::NodeBlock sum{};
        std::array<double, kernels::node_block> log_size{};
        std::fill(std::begin(product.real), std::end(product.real), 1);
        for (std::size_t j = 0; j < d_scale.size(); j += modes_per_product) {
            kernels::accumulate_modes(std::min(modes_per_product, d_scale.size() - j), &d_scale[j],
                                      &d_shift[j], nodes, product, sum);
            for (std::size_t i = 0; i < kernels::node_block; ++i) {
                const double size = std::abs(product.real[i]) + std::abs(product.imag[i]);
                if (size > product_range || size < 1 / product_range) {
                    product.real[i] /= size;
                    product.imag[i] /= size;
                    log_size[i] += std::log(size);
                }
            }
        }
        std::array<Complex, kernels::node_block> result;
        for (std::size_t i = 0; i < kernels::node_block; ++i) {
            const Complex s(nodes.real[i], nodes.imag[i]);
            const Complex exponent = s * (s * Complex(sum.real[i], sum.imag[i]) - y) - log_size[i];
            const Complex divisor(product.real[i], product.imag[i]);
            const double size = std::exp(exponent.real()) / std::norm(divisor);
            result[i] = std::polar(size, exponent.imag()) * std::conj(divisor);
        }
        return result;
    }

    Local integrate(double y, Terms& terms) const {
        static const Hyperbola hyperbola;
        Local local{y >= d_mean, 0, 0, 0};
        const auto [centre, width] = saddle(y, local.is_upper);
        const double size = 2 * width; // the nearest pole is at least one width away
        terms.clear();
        for (std::size_t first = 0; first < max_nodes; first += kernels::node_block) {
            kernels::NodeBlock nodes{};
            for (std::size_t i = 0; i < kernels::node_block; ++i) {
                nodes.real[i] = centre + size * hyperbola.point[first + i].real();
                nodes.imag[i] = size * hyperbola.point[first + i].imag();
            }
            const auto values = transform(nodes, y);
            for (std::size_t i = 0; i < kernels::node_block; ++i) {
                const Complex s(nodes.real[i], nodes.imag[i]);
                const Complex term = values[i] * (size * hyperbola.step[first + i]);
                local.tail += (term * std::conj(s)).real() / std::norm(s);
                local.density += term.real();
                local.slope -= (term * s).real();
                terms.emplace_back(s, term);
                if (std::abs(term.real()) + std::abs(term.imag()) <=
                    negligible_term * std::abs(local.density)) {
                    first = max_nodes;
                    break;
                }
            }
        }
        for (auto& [node, weight] : terms) {
            weight /= local.density;
        }
        local.tail = std::abs(local.tail); // left of the pole at 0, the integral is its negative
        return local;
    }

    std::vector<double> d_scale;
    std::vector<double> d_shift;
    double d_mean = 0;
    double d_skewness = 0;
    double d_largest = 0;
    double d_least_value = 0;
};

} // namespace

double normal_quantile(double outage) {
    namespace math = boost::math;
    using InDouble = math::policies::policy<math::policies::promote_double<false>>;
    return -math::quantile(math::normal_distribution<double, InDouble>(), outage);
}

void QuadraticForm::clear() {
    d_offset = d_mean = d_variance = 0;
    d_scale.clear();
    d_shift.clear();
}

void QuadraticForm::add_mode(double scale, double shift) {
    d_scale.push_back(scale);
    d_shift.push_back(shift);
    d_mean += scale;
    d_variance += scale * scale + 2 * shift;
}

double QuadraticForm::deviation() const {
    return std::sqrt(d_variance);
}

bool QuadraticForm::is_constant() const {
    constexpr double below_rounding = 1e-17; // adding such a share does not change a double
    return !(deviation() > below_rounding * d_offset);
}

double QuadraticForm::tail(double x) const {
    if (is_constant()) {
        return mean() > x ? 1 : 0;
    }
    return Standardised(d_scale, d_shift, deviation()).upper_tail((x - d_offset) / deviation());
}

double QuadraticForm::quantile(double outage, Contour& contour) const {
    if (is_constant()) {
        contour.reset(0, 2);
        return mean();
    }
    const double unit = deviation();
    Terms terms;
    terms.reserve(max_nodes / 4);
    const double y = Standardised(d_scale, d_shift, unit).quantile(outage, terms);
    contour.reset(terms.size(), 2);
    for (std::size_t i = 0; i < terms.size(); ++i) {
        contour.set(i, 0, terms[i].first / unit);
        contour.set(i, 1, terms[i].second);
    }
    return d_offset + y * unit;
}

} // namespace gr::underlay::stats
