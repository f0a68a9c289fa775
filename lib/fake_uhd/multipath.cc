// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/multipath.h"

#include "channel/jakes.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::fake_uhd {
namespace {

/// The turn of the fastest sinusoid between two knots. The cubic's error is then below -64 dB.
constexpr double radians_per_knot = 0.4;
constexpr std::int64_t cubic_knots = 4;

} // namespace

Multipath::Pair::Pair(const Port& one, const Port& other)
    : names(one.name_hash + other.name_hash), seed(one.seed + other.seed),
      taps(std::max({one.taps.load(), other.taps.load(), 1})),
      doppler(std::max(one.doppler.load(), other.doppler.load())) {}

Multipath::Multipath(const Port& one, const Port& other, double sample_rate)
    : d_pair(one, other), d_doppler(2 * M_PI * d_pair.doppler / sample_rate), d_fixed(d_pair.taps),
      d_random(d_pair.names + d_pair.seed) {
    std::minstd_rand random(static_cast<std::uint32_t>(d_pair.names));
    std::uniform_real_distribution<float> phase(0, 2 * static_cast<float>(M_PI));
    // Each tap has a quarter of the power of the one before it.
    float magnitude = 1;
    float energy = 0;
    for (auto& tap : d_fixed) {
        tap = std::polar(magnitude, phase(random));
        energy += magnitude * magnitude;
        magnitude /= 2;
    }
    for (auto& tap : d_fixed) {
        tap /= std::sqrt(energy);
    }
    d_random.discard(1); // makes its first batch of numbers here, and not in each copy
}

bool Multipath::joins(const Port& one, const Port& other) const {
    const Pair pair(one, other);
    return pair.names == d_pair.names && pair.seed == d_pair.seed && pair.taps == d_pair.taps &&
           pair.doppler == d_pair.doppler;
}

std::vector<Sample> Multipath::knot(std::int64_t index) const {
    auto random = d_random;
    auto taps = d_fixed;
    for (auto& tap : taps) {
        // The same path each time, with a step that leads straight from the epoch to this knot.
        phy::JakesPath path(radians_per_knot * static_cast<double>(index), random);
        path.next();
        tap *= Sample(path.next());
    }
    return taps;
}

void Multipath::taps_at(double age, std::vector<Sample>& taps) {
    if (d_doppler == 0) {
        taps = d_fixed;
        return;
    }
    const double place = age * d_doppler / radians_per_knot;
    const auto first = static_cast<std::int64_t>(std::floor(place)) - 1;
    for (; !d_knots.empty() && d_first_knot != first; ++d_first_knot) {
        d_knots.pop_front();
    }
    d_first_knot = first;
    for (auto held = static_cast<std::int64_t>(d_knots.size()); held < cubic_knots; ++held) {
        d_knots.push_back(knot(first + held));
    }
    // Lagrange's polynomials for knots at -1, 0, 1 and 2.
    const auto x = static_cast<float>(place - std::floor(place));
    const std::array<float, cubic_knots> weights{
        -x * (x - 1) * (x - 2) / 6, (x + 1) * (x - 1) * (x - 2) / 2, -(x + 1) * x * (x - 2) / 2,
        (x + 1) * x * (x - 1) / 6};
    taps.assign(d_fixed.size(), 0);
    for (std::size_t i = 0; i < weights.size(); ++i) {
        for (std::size_t k = 0; k < taps.size(); ++k) {
            taps[k] += weights[i] * d_knots[i][k];
        }
    }
}

} // namespace gr::underlay::fake_uhd
