// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <random>

namespace gr::underlay::phy {

/*!
 * \brief One Rayleigh-fading path of mean power 1, with Jakes' Doppler spectrum.
 *
 * Clarke's model as a sum of M sinusoids: h(t) = sum of exp(i (doppler t cos(angle) + phase)) over
 * sqrt(M), with uniform phases and one angle of arrival from each of M sectors of (0, pi). No two
 * have the same frequency, so means over time equal those over seeds.
 */
class JakesPath {
public:
    /// \param doppler the largest Doppler shift, in radians per step.
    JakesPath(double doppler, std::mt19937_64& random);

    /// The coefficient now; then moves on by one step.
    std::complex<double> next();
    /// The coefficient \p steps from now. It costs a sine and a cosine for each sinusoid.
    std::complex<double> at(double steps) const;

private:
    /// Trades time for Rayleigh's tail: the power's second moment is 2 - 1 / M where 2 is right.
    static constexpr int sinusoids = 48;
    using Values = std::array<double, sinusoids>;
    Values d_real{};
    Values d_imaginary{};
    /// Each sinusoid's turn in one step.
    Values d_radians{};
    Values d_cosine{};
    Values d_sine{};
};

} // namespace gr::underlay::phy
