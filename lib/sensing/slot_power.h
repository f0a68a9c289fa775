// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <functional>

namespace gr::underlay::phy {

/// The mean squared magnitude over the uplink part of each slot of a stream.
class SlotPower {
public:
    using Listener = std::function<void(std::int64_t slot, double power)>;

    explicit SlotPower(const Frame& frame) : d_frame(frame) {}

    /// \param first the clock sample of samples[0]. An uplink part that a jump cuts is left out.
    void feed(std::int64_t first, const gr_complex* samples, int count, const Listener& listener);

private:
    Frame d_frame;
    std::int64_t d_next = -1;
    std::int64_t d_slot = 0;
    double d_energy = 0;
};

} // namespace gr::underlay::phy
