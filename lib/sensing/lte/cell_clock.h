// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/clock/clock_source.h"

#include <gnuradio/underlay/frame.h>

#include <memory>

namespace gr::underlay::phy::lte {

/*!
 * \brief The clock of an LTE cell, from its reference signals and its MIB.
 *
 * The Timing counts samples at the frame's rate from the start of frame number 0, and runs on past
 * frame 1023 for as long as it stays locked. The radio must be within 12 ppm of the cell, and take
 * its carrier and its sample clock from one oscillator: the carrier then predicts the drift of the
 * timing, whose filter can be slow enough to ignore fading.
 */
class CellClock final : public ClockSource {
public:
    /// \param carrier in Hz.
    CellClock(const Frame& frame, int cell_id, double carrier);
    ~CellClock() override;

    int steady_for(std::int64_t first) const override;
    bool feed(std::int64_t first, const gr_complex* samples, int count) override;
    const std::optional<Timing>& timing() const override;
    std::string_view advice() const override;

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::underlay::phy::lte
