// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/underlay/frame.h>

#include <Eigen/Core>

#include <vector>

namespace gr::underlay::phy {

/// Places the FFT window so that the echoes of all users, weak or strong, fall within the prefix.
///
/// Each user's power delay profile is thresholded, scaled to a sum of 1 and averaged over slots.
/// The window minimises the sum over all echoes of share times distance outside the prefix.
class SymbolTiming {
public:
    explicit SymbolTiming(const Frame& frame);

    /// Takes in a SoundingDetector::delay_profile, if any echo in it stands clear of the noise.
    void observe(int user, const Eigen::ArrayXf& profile);
    /// Ends a slot. Returns the samples by which the window must move; later is positive.
    int adjust();
    void reset();

private:
    Frame d_frame;
    std::vector<Eigen::ArrayXf> d_echoes; // for each user, shares of power by delay
};

} // namespace gr::underlay::phy
