// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::underlay::phy {

/// The taps with which streams are moved between two clocks. They cover 86% of the sample rate.
constexpr int retiming_taps = 32;

/// Where the slot clock lies on a radio's own, and the carrier that the radio hears.
struct Timing {
    /// A sample of the slot clock. It lies \p fraction samples after the radio's \p radio_sample.
    std::int64_t sample = 0;
    std::int64_t radio_sample = 0;
    double fraction = 0;
    /// The radio's samples in one of the slot clock.
    double step = 1;
    /// In cycles per sample.
    double frequency_offset = 0;

    /// The radio's samples from its sample \p origin to \p clock_sample. Counts of Unix time are
    /// too large for a double to hold their fractions, so only differences are converted.
    double position(std::int64_t clock_sample, std::int64_t origin) const {
        return static_cast<double>(radio_sample - origin) + fraction +
               static_cast<double>(clock_sample - sample) * step;
    }
};

} // namespace gr::underlay::phy
