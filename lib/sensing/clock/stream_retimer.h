// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/interpolator.h"
#include "frame/rotator.h"
#include "sensing/clock/timing.h"

#include <gnuradio/gr_complex.h>
#include <gnuradio/underlay/frame.h>

#include <optional>
#include <vector>

namespace gr::underlay::phy {

/// \throws std::invalid_argument if the frame's subcarriers reach beyond the interpolator's band.
void check_retiming(const Frame& frame);

/// Turns a radio's received samples into those of the slot clock, on the slot clock's carrier. It
/// never gives a sample of that clock twice.
class StreamRetimer {
public:
    /// Output that follows each other on the slot clock.
    struct Run {
        std::int64_t first_sample;
        int count;
    };

    /// \param first the radio's sample of samples[0]. What came before a gap is dropped.
    void append(std::int64_t first, const gr_complex* samples, int count, const Timing& timing);
    /// Writes as many samples as are ready, and as there is \p room for.
    Run read(const Timing& timing, gr_complex* output, int room);
    /// Drops what is held, for a Timing that is not the continuation of the last.
    void interrupt();

    /// The next sample of the slot clock that may be given.
    std::int64_t next_sample() const { return d_next; }

private:
    void pass_clipping(double position, double step, gr_complex* output, int count) const;

    Interpolator d_interpolator{retiming_taps};
    Rotator d_rotator;
    /// The radio's samples from d_first on, without their frequency offset.
    std::vector<gr_complex> d_held;
    std::int64_t d_first = 0;
    /// Those that were at full scale, and their values as received.
    std::vector<std::pair<std::int64_t, gr_complex>> d_clipped;
    std::int64_t d_next = 0;
};

} // namespace gr::underlay::phy
