// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/jakes.h"

#include <gnuradio/math.h>

#include <numeric>

namespace gr::underlay::phy {

JakesPath::JakesPath(double doppler, std::mt19937_64& random) {
    // Angles keep away from the edges of their sectors, so that no two frequencies nearly coincide.
    constexpr double sector_margin = 0.1;
    std::uniform_real_distribution<double> uniform;
    for (int i = 0; i < sinusoids; ++i) {
        const double arrival =
            GR_M_PI * (i + sector_margin + (1 - 2 * sector_margin) * uniform(random)) / sinusoids;
        const auto start = std::polar(std::sqrt(1.0 / sinusoids), 2 * GR_M_PI * uniform(random));
        d_real[i] = start.real();
        d_imaginary[i] = start.imag();
        d_radians[i] = doppler * std::cos(arrival);
        d_cosine[i] = std::cos(d_radians[i]);
        d_sine[i] = std::sin(d_radians[i]);
    }
}

std::complex<double> JakesPath::next() {
    const std::complex<double> sum(std::reduce(d_real.begin(), d_real.end()),
                                   std::reduce(d_imaginary.begin(), d_imaginary.end()));
    for (int i = 0; i < sinusoids; ++i) {
        const double real = d_real[i] * d_cosine[i] - d_imaginary[i] * d_sine[i];
        d_imaginary[i] = d_real[i] * d_sine[i] + d_imaginary[i] * d_cosine[i];
        d_real[i] = real;
    }
    return sum;
}

std::complex<double> JakesPath::at(double steps) const {
    std::complex<double> sum;
    for (int i = 0; i < sinusoids; ++i) {
        sum += std::complex(d_real[i], d_imaginary[i]) * std::polar(1.0, d_radians[i] * steps);
    }
    return sum;
}

} // namespace gr::underlay::phy
