// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/interpolator.h"
#include "frame/subcarrier_fft.h"
#include "sensing/clock/time_code.h"
#include "sensing/clock/timing.h"
#include "sensing/clock/trend.h"
#include "sensing/pilot_scanner.h"

#include <optional>

namespace gr::underlay::phy {

/*!
 * \brief Recovers a primary user's slot clock and carrier from a radio's own samples.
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
class ClockTracker {
public:
    /// \param carrier in Hz.
    ClockTracker(const Frame& frame, int primary, double carrier);

    /// How many samples from \p first on can be fed before timing() may change; at least 1.
    int steady_for(std::int64_t first) const;
    /// \param first the radio's sample of samples[0].
    /// \param count at most steady_for(first).
    /// \returns whether timing() is new.
    bool feed(std::int64_t first, const gr_complex* samples, int count);

    const std::optional<Timing>& timing() const { return d_timing; }
    /// The radio's samples that it will look at next, or none while it searches.
    std::optional<std::pair<std::int64_t, std::int64_t>> window() const;

    /// Times that pilots were followed and gave no time code, since the last that did.
    int failed_readings() const { return d_failed_readings; }
    /// Whether pilots were refused, because their offset moves subcarriers out of the sampled band.
    bool refused_offset() const { return d_refused_offset; }

private:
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
    int d_failed_readings = 0;
    bool d_refused_offset = false;
};

} // namespace gr::underlay::phy
