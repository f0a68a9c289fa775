// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/phase_ramp.h"

#include <cmath>

namespace gr::underlay::tracking {
namespace {

Eigen::ArrayXcd ramp_of(const Eigen::VectorXd& positions, double slope) {
    Eigen::ArrayXcd ramp(positions.size());
    const std::complex<double> turn = std::polar(1.0, slope);
    std::complex<double> value = std::polar(1.0, slope * positions[0]);
    for (Eigen::Index n = 0; n < ramp.size(); ++n, value *= turn) {
        value *= n > 0 && positions[n] - positions[n - 1] > 1 ? turn : 1.0;
        ramp[n] = value;
    }
    return ramp;
}

} // namespace

std::complex<double> unit_phasor(std::complex<double> value) {
    const double magnitude = std::sqrt(std::norm(value));
    return magnitude > 0 && std::isfinite(magnitude) ? value / magnitude : 1.0;
}

// The mean phase step between neighbours is unambiguous, and Newton's method then refines it.
Eigen::ArrayXcd phase_ramp(const Eigen::ArrayXcd& products) {
    constexpr int newton_steps = 2;
    const Eigen::Index size = products.size(), lower = size / 2;
    Eigen::VectorXd positions(size);
    for (Eigen::Index n = 0; n < size; ++n) {
        positions[n] = static_cast<double>(n - lower + (n >= lower ? 1 : 0));
    }
    std::complex<double> neighbours = 0;
    for (Eigen::Index n = 1; n < size; ++n) {
        neighbours += n != lower ? products[n] * std::conj(products[n - 1]) : 0.0;
    }
    double slope = std::arg(neighbours);
    for (int step = 0;; ++step) {
        const Eigen::ArrayXcd ramp = ramp_of(positions, slope);
        const Eigen::ArrayXcd left = products * ramp.conjugate();
        const std::complex<double> sum = left.sum(), phase = unit_phasor(sum);
        const std::complex<double> first = (left * positions.array()).sum() * std::conj(phase);
        const double second = ((left * positions.array().square()).sum() * std::conj(phase)).real();
        const double curvature = second - std::norm(first) / std::abs(sum);
        if (step == newton_steps || !(curvature > 0)) {
            return ramp * phase;
        }
        slope += first.imag() / curvature;
    }
}

} // namespace gr::underlay::tracking
