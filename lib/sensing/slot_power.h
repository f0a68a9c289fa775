// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/underlay/frame.h>

#include <array>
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
    /// Sample t of the uplink part goes to the two sums of t modulo this. No addition then waits
    /// for the last, and the result is the same however the stream is cut.
    static constexpr std::size_t lanes = 8;

    void add(std::int64_t into_uplink, const gr_complex* samples, std::int64_t count);

    Frame d_frame;
    std::int64_t d_next = -1;
    std::int64_t d_slot = 0;
    std::array<double, 2 * lanes> d_energies{};
};

} // namespace gr::underlay::phy
