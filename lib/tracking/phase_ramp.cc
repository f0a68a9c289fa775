// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/phase_ramp.h"

#include "tracking/kernels.h"

#include <cmath>

namespace gr::underlay::tracking {

std::complex<double> unit_phasor(std::complex<double> value) {
    const double magnitude = std::sqrt(std::norm(value));
    return magnitude > 0 && std::isfinite(magnitude) ? value / magnitude : 1.0;
}

// Each half of the band is a geometric series.
std::complex<double> PhaseRamp::mean(std::size_t subcarriers) const {
    const double sine = std::sin(slope / 2);
    const auto half_band = [&](std::size_t count) {
        const auto terms = static_cast<double>(count);
        return std::polar(1.0, slope * (terms + 1) / 2) *
               (sine != 0 ? std::sin(slope * terms / 2) / sine : terms);
    };
    const std::size_t lower = subcarriers / 2;
    return phase * (half_band(subcarriers - lower) + std::conj(half_band(lower))) /
           static_cast<double>(subcarriers);
}

// The mean phase step between neighbours is unambiguous, and Newton's method then refines it.
RampFit fit_ramp(const Rows& products) {
    constexpr int newton_steps = 2;
    // Below this share of its terms, the curvature is only their rounding in single precision.
    constexpr double least_curvature = 1e-5;
    double slope = std::arg(kernels::neighbour_product(products));
    for (int step = 0;; ++step) {
        const auto [sum, first, second] = kernels::ramp_moments(products, slope);
        const std::complex<double> phase = unit_phasor(sum);
        const double size = std::sqrt(std::norm(sum)), centre = std::norm(first) / size;
        const double curvature = (second * std::conj(phase)).real() - centre;
        if (step == newton_steps || !(curvature > least_curvature * centre)) {
            return {{phase, slope}, size / static_cast<double>(products.size())};
        }
        slope += (first * std::conj(phase)).imag() / curvature;
    }
}

} // namespace gr::underlay::tracking
