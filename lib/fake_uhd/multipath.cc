// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/multipath.h"

#include "frame/interpolator.h"

#include <gnuradio/underlay/delay_profile.h>

#include <algorithm>
#include <cmath>

namespace gr::underlay::fake_uhd {
namespace {

/// The turn of the fastest sinusoid between two knots. The cubic's error is then below -64 dB.
constexpr double radians_per_knot = 0.4;
constexpr std::int64_t cubic_knots = 4;
/// For a delay between samples. It is exact in three quarters of the band; more taps cost time.
constexpr int fractional_taps = 16;

} // namespace

Multipath::Pair::Pair(const Port& one, const Port& other)
    : names(one.name_hash + other.name_hash), seed(one.seed + other.seed),
      profile(std::max(one.profile.load(), other.profile.load())),
      taps(std::max({one.taps.load(), other.taps.load(), 1})),
      doppler(std::max(one.doppler.load(), other.doppler.load())) {}

Multipath::Multipath(const Port& one, const Port& other, double sample_rate)
    : d_pair(one, other), d_doppler(2 * M_PI * d_pair.doppler / sample_rate) {
    if (d_pair.profile == 0) {
        lay_taps();
    } else {
        lay_profile(sample_rate);
    }
    if (d_pair.profile != 0 || d_doppler != 0) {
        std::mt19937_64 random(d_pair.names + d_pair.seed);
        random.discard(1); // part of which fading a seed stands for
        while (d_fading.size() < d_shapes.size()) {
            d_fading.emplace_back(radians_per_knot, random);
        }
    }
    d_fixed = knot(0);
}

void Multipath::lay_taps() {
    std::minstd_rand random(static_cast<std::uint32_t>(d_pair.names));
    std::uniform_real_distribution<float> phase(0, 2 * static_cast<float>(M_PI));
    // Each tap has a quarter of the power of the one before it.
    const double energy = (1 - std::pow(0.25, d_pair.taps)) / (1 - 0.25);
    auto magnitude = static_cast<float>(1 / std::sqrt(energy));
    for (int tap = 0; tap < d_pair.taps; ++tap, magnitude /= 2) {
        d_shapes.emplace_back(d_pair.taps)[tap] = std::polar(magnitude, phase(random));
    }
}

void Multipath::lay_profile(double sample_rate) {
    static const phy::Interpolator interpolator(fractional_taps);
    const auto profile = DelayProfile::named(profile_names.at(d_pair.profile), 0, sample_rate);
    d_early = interpolator.reach() - 1;
    const int count = fractional_taps + static_cast<int>(profile.delays().back() * sample_rate);
    // A path's taps are an impulse, read that much earlier.
    const int middle = count + fractional_taps;
    std::vector<Sample> impulse(2 * middle + 1);
    for (std::size_t path = 0; path < profile.delays().size(); ++path) {
        impulse[middle] = static_cast<float>(std::sqrt(profile.powers()[path]));
        interpolator.resample(impulse.data(),
                              middle - d_early - profile.delays()[path] * sample_rate, 1,
                              d_shapes.emplace_back(count).data(), count);
    }
}

bool Multipath::joins(const Port& one, const Port& other) const {
    const Pair pair(one, other);
    return pair.names == d_pair.names && pair.seed == d_pair.seed &&
           pair.profile == d_pair.profile && pair.taps == d_pair.taps &&
           pair.doppler == d_pair.doppler;
}

std::vector<Sample> Multipath::knot(std::int64_t index) const {
    std::vector<Sample> taps(size());
    for (std::size_t path = 0; path < d_shapes.size(); ++path) {
        const Sample gain(d_fading.empty() ? 1 : d_fading[path].at(static_cast<double>(index)));
        for (std::size_t k = 0; k < taps.size(); ++k) {
            taps[k] += gain * d_shapes[path][k];
        }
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
