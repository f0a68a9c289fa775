// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scheduling/forecast.h"
#include "scheduling/leakage.h"
#include "scheduling/slot_news.h"
#include "tracking/forecaster.h"
#include "tracking/hindsight.h"

namespace gr::underlay::scheduling {

/// Follows the users' reports about one PU: forwards, as forecasts, and backwards, for hindsight.
class PrimaryWatch {
public:
    /// What the newest forecast expects of a slot's interference.
    struct Expectation {
        double mean, deviation;
        double waveform_spread, error_coherence;
    };

    /// \param doppler in Hz, a guess for users who have reported only once.
    PrimaryWatch(const Frame& frame, int primary, double doppler);

    /// Takes in the reports and statuses, and tells `hindsight` what they show of past slots.
    void hear(SlotNews& news, tracking::Hindsight& hindsight);

    /// One forecast for the uplink parts of all `slots`, with zeros for users never seen. Each gain
    /// has the largest mean and error of those in the first, middle and last slot.
    std::shared_ptr<Forecast> forecast(Slots slots);

    /// For the mean `power` of a slot, sidelobes included. Call it between `forecast` and `hear`.
    Expectation expect(const double* power);

    const Sightings& sightings() const { return d_sightings; }
    const Frame& frame() const { return d_frame; }

private:
    using Readings = std::vector<Sightings::Reading>::const_iterator;

    void learn(Readings first, Readings end, tracking::Hindsight& hindsight);
    void cover(std::int64_t slot, double offset, double span);

    Frame d_frame;
    /// The middle of the uplink part after that of the pilots, and its length, in slots.
    double d_offset, d_span;
    Sightings d_sightings;
    tracking::Forecaster d_forecaster;
    Leakage d_leakage;
    std::shared_ptr<Forecast> d_forecast;
    std::vector<std::complex<double>> d_estimate; ///< working space
    std::vector<double> d_variance;
    tracking::Snapshot d_snapshot;
};

} // namespace gr::underlay::scheduling
