// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fake_uhd/multipath.h"
#include "fake_uhd/path.h"

namespace gr::underlay::fake_uhd {

/// A run of a receiver's samples.
struct Stretch {
    int count;
    /// When the first was at the antenna, and the one after the last, in samples since the epoch.
    double start;
    double end;
    double frequency;
    int cic_ratio;
};

/*!
 * How a radio hears one other: through the loss of both attenuators, their multipath, the droop of
 * their filters, and the difference of their oscillators.
 */
class Link {
public:
    Link(const Air& air, int seat);

    /// Whether it is still the link to the radio at its seat.
    bool is_current() const { return d_multipath.joins(d_air.port(), d_sender); }
    /// Adds what arrives during \p stretch, in sqrt(W).
    void add(const Stretch& stretch, phy::air_kernels::Planes out);

private:
    /// A quantity at the first sample of a stretch, and its change from one sample to the next.
    struct Line {
        double first;
        double step;
    };
    bool sample_sender(Line position, int count);
    void filter(const Stretch& stretch, const std::vector<Sample>& droop,
                phy::air_kernels::Planes in, phy::air_kernels::Planes out);

    const Air& d_air;
    int d_seat;
    const Port& d_sender;
    Multipath d_multipath;
    std::vector<Sample> d_radiated;
    std::vector<Sample> d_sampled;
    PlaneBuffer d_planes;
    std::vector<Sample> d_paths;
    std::vector<Sample> d_taps;
};

} // namespace gr::underlay::fake_uhd
