// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/interpolator.h"
#include "frame/rotator.h"
#include "sensing/clock/timing.h"

#include <gnuradio/gr_complex.h>

#include <vector>

namespace gr::underlay::phy {

/// Samples to send, from a given sample of some clock on.
struct Burst {
    std::int64_t start = 0;
    std::vector<gr_complex> samples;
};

/// Prepares timed bursts for a radio.
class BurstRetimer {
public:
    /// \param advance samples by which bursts leave early.
    /// \param before, after zeros around each.
    void set_padding(int advance, int before, int after);

    /// Moves \p burst from the slot clock onto the radio's, and onto the carrier that it hears.
    void retime(const Timing& timing, Burst& burst);

    /// Advances and pads \p burst. Zeros that would overlap the burst before are left out.
    void pad(Burst& burst);

private:
    Interpolator d_interpolator{retiming_taps};
    Rotator d_rotator;
    std::int64_t d_rotated_until = 0;
    std::vector<gr_complex> d_input;
    /// The samples at each end of the burst in hand that retime() added. They count as padding.
    int d_ringing = 0;
    int d_advance = 0, d_before = 0, d_after = 0;
    std::int64_t d_sent_until = 0;
};

} // namespace gr::underlay::phy
