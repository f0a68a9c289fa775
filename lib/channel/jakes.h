// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <random>

namespace gr::underlay::phy {

/*!
 * \brief One Rayleigh-fading path of mean power 1, with Jakes' Doppler spectrum.
 *
 * A sum of equal sinusoids, one from each sector of the angle of arrival. No two have the same
 * frequency, so that means over time equal those over seeds.
 */
class JakesPath {
public:
    /// \param doppler the largest Doppler shift, in radians per step.
    JakesPath(double doppler, std::mt19937_64& random);

    /// The coefficient now; then moves on by one step.
    std::complex<double> next();

private:
    static constexpr int sinusoids = 48;
    using Values = std::array<double, sinusoids>;
    Values d_real{};
    Values d_imaginary{};
    Values d_cosine{};
    Values d_sine{};
};

} // namespace gr::underlay::phy
