// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/cell_tracker.h"
#include "sensing/lte/crs_estimator.h"

namespace gr::underlay::phy::lte {

/// The Hz between a frame's outermost subcarriers.
double frame_bandwidth(const Frame& frame);

/// Whether the frame's subcarriers lie within the part of the cell that is observed.
bool is_observed(const Frame& frame, const CellInfo& cell, double input_rate);

/// The channels of a cell's ports on a frame's subcarriers, from as many resource blocks as the
/// frame covers, the cell has and the stream holds.
class PortEstimators {
public:
    /// \param ports how many are estimated.
    /// \param gain_per_power the channel's gain for a reference signal of magnitude 1.
    PortEstimators(const Frame& frame, const CellInfo& cell, int ports, double input_rate,
                   double gain_per_power);

    /// Estimates from the subframe that begins \p half. The common phase is that in its middle.
    /// \param delay at which the estimates show the cell's mean delay, in positions.
    /// \returns false if there is no estimate for some port.
    bool estimate(Demodulator& demodulator, const CellTracker& tracker, std::int64_t half,
                  double delay);

    /// As CrsEstimator's, for every port of the last estimate.
    void allow_for_repetition(std::int64_t half);

    int ports() const { return static_cast<int>(d_estimators.size()); }
    const paths::PathEstimate& result(int port) const { return *d_results[port]; }
    /// On one of the frame's subcarriers, on the scale of the samples.
    double noise(int port) const { return d_estimators[port].noise() * d_noise_scale; }

private:
    Numerology d_numerology;
    ReferenceSignals d_signals;
    double d_noise_scale;
    std::vector<CrsEstimator> d_estimators;
    std::vector<std::vector<CrsObservation>> d_observations;
    std::array<const paths::PathEstimate*, max_ports> d_results{};
    std::vector<gr_complex> d_symbol;
};

} // namespace gr::underlay::phy::lte
