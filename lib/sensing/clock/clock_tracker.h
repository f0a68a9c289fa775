// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/interpolator.h"
#include "frame/subcarrier_fft.h"
#include "sensing/clock/clock_source.h"
#include "sensing/clock/time_code.h"
#include "sensing/clock/trend.h"
#include "sensing/pilot_scanner.h"

#include <optional>

namespace gr::underlay::phy {

/*!
 * \brief The clock of a test primary user, from its pilots and its time code.
 *
 * 1. It searches the whole stream for the pilots, over the range of carrier offsets.
 * 2. It then looks at the pilots alone, once in each slot. One Kalman filter follows the carrier,
 *    and another the channel's mean delay. A radio takes both from one oscillator, so the carrier
 *    predicts the drift of the timing, and the second filter can be slow enough to ignore fading.
 * 3. The time code numbers the slots. Only then is there a Timing.
 *
 * Missed pilots are bridged for a while. Pilots at the wrong time or frequency, or with the wrong
 * time code, start a new search.
 */
class ClockTracker final : public ClockSource {
public:
    /// \param carrier in Hz.
    ClockTracker(const Frame& frame, int primary, double carrier);

    int steady_for(std::int64_t first) const override;
    bool feed(std::int64_t first, const gr_complex* samples, int count) override;
    const std::optional<Timing>& timing() const override { return d_timing; }
    std::string_view advice() const override;

private:
    /// The radio's samples that it will look at next, or none while it searches.
    std::optional<std::pair<std::int64_t, std::int64_t>> window() const;
    void begin(const Sighting& sighting);
    void examine();
    void follow(const Reception& reception);
    void read_code(const Reception& reception);
    void miss();
    void next_slot();
    void lose();
    double step() const;
    double mean_delay(const Reception& reception) const;
    double frequency_variance(const Reception& reception) const;

    Frame d_frame;
    int d_primary;
    /// In cycles per sample.
    double d_carrier;
    int d_reach;
    int d_holdover;
    Pilots d_pilots;
    Interpolator d_interpolator{retiming_taps};
    FreeScanner d_scanner;
    PilotSearch d_search;
    SubcarrierFft d_fft;
    TimeCodeReader d_reader;

    bool d_following = false;
    /// The coming pilots begin d_delay samples after the radio's sample d_start.
    std::int64_t d_start = 0;
    Trend d_delay, d_frequency;
    int d_followed = 0, d_misses = 0, d_strays = 0;
    std::vector<gr_complex> d_window, d_retimed;
    int d_gathered = 0;
    std::int64_t d_next = 0;
    Reception d_reception;

    std::optional<Timing> d_timing;
    /// Times that pilots were followed and gave no time code, since the last that did.
    int d_failed_readings = 0;
    bool d_refused_offset = false;
};

} // namespace gr::underlay::phy
