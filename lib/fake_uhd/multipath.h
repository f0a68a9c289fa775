// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/jakes.h"
#include "fake_uhd/air.h"

#include <deque>
#include <vector>

namespace gr::underlay::fake_uhd {

/*!
 * The taps between two radios, one sample apart and of unit mean energy. They depend on nothing but
 * the two ports and the air's time, so every process finds the same in both directions.
 */
class Multipath {
public:
    Multipath(const Port& one, const Port& other, double sample_rate);

    /// Whether the ports still ask for these taps.
    bool joins(const Port& one, const Port& other) const;
    int size() const { return static_cast<int>(d_shapes.front().size()); }
    /// The taps before the one without delay. A path between two samples reaches to both sides.
    int early() const { return d_early; }
    /// The largest Doppler shift, in radians per sample.
    double doppler() const { return d_doppler; }
    /// \param age in samples since the air's epoch.
    void taps_at(double age, std::vector<Sample>& taps);

private:
    struct Pair {
        Pair(const Port& one, const Port& other);
        std::uint64_t names;
        std::uint64_t seed;
        int profile;
        int taps;
        double doppler;
    };
    void lay_taps();
    void lay_profile(double sample_rate);
    std::vector<Sample> knot(std::int64_t index) const;

    Pair d_pair;
    double d_doppler;
    int d_early = 0;
    /// For each path, its share of every tap, and its fading if it has any.
    std::vector<std::vector<Sample>> d_shapes;
    std::vector<phy::JakesPath> d_fading;
    /// Without Doppler.
    std::vector<Sample> d_fixed;
    /// Fading is computed at knots, and lies on a cubic in between.
    std::int64_t d_first_knot = 0;
    std::deque<std::vector<Sample>> d_knots;
};

} // namespace gr::underlay::fake_uhd
