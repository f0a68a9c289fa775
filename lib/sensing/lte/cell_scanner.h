// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/cell_finder.h"
#include "sensing/lte/port_estimators.h"
#include "sensing/lte/silence.h"

#include <functional>

namespace gr::underlay::phy::lte {

/// The outcome of one look at a cell.
struct CellSighting {
    std::int64_t slot = 0;
    /// Why there are no estimates, if there are none.
    std::optional<Silence> silence;
    /// Valid only during the listener's call.
    const PortEstimators* estimates = nullptr;
    /// The input's sample at which the subframe began, and the carrier's offset in Hz.
    std::int64_t sample = 0;
    double frequency = 0;
};

/// Decides when a cell's channel is estimated. It works at fixed samples of the stream, however
/// that is cut into pieces.
class CellScanner {
public:
    struct Settings {
        double input_rate;
        std::optional<int> cell_id;
        /// Those that the cell must have, or the most that a free-running scanner estimates.
        int ports;
        std::optional<int> uplink_config;
        double gain_per_power;
        std::optional<double> clip_level;
    };
    struct Listener {
        std::function<void(const CellSighting&)> sighted;
        /// Called after each step of work.
        std::function<void()> stepped;
    };

    CellScanner(const CellScanner&) = delete;
    CellScanner& operator=(const CellScanner&) = delete;
    virtual ~CellScanner() = default;

    /// \param first the clock's sample of samples[0], at the input's rate.
    void feed(std::int64_t first, const gr_complex* samples, int count, const Listener& listener);

    const CellFinder& finder() const { return d_finder; }
    /// The cell that is estimated, or was last.
    std::optional<int> cell_id() const { return d_cell_id; }

protected:
    CellScanner(const Frame& frame, const Settings& settings, bool slotted);

    /// The first step of a stream that begins, or goes on after a gap, at \p first.
    virtual std::int64_t first_step(std::int64_t first) = 0;
    /// Works on the samples before \p now. \returns the next step.
    virtual std::int64_t step(std::int64_t now, const Listener& listener) = 0;

    /// Fills in the estimates of \p half, or the reason for none.
    void estimate(const CellTracker& tracker, std::int64_t half, double delay,
                  CellSighting& sighting);
    bool is_clipped(double start) const;

    Frame d_frame;
    Settings d_settings;
    CellFinder d_finder;
    std::optional<int> d_cell_id;
    /// The tracker that d_estimators has learnt from.
    std::shared_ptr<const CellTracker> d_tracker;
    std::optional<PortEstimators> d_estimators;

private:
    std::optional<std::int64_t> d_next;
    std::int64_t d_step = 0;
};

/// Looks once in every slot, soon after its first subframe, and decides whether sending is safe.
class SlottedCellScanner final : public CellScanner {
public:
    SlottedCellScanner(const Frame& frame, const Settings& settings);

private:
    std::int64_t first_step(std::int64_t first) override;
    std::int64_t step(std::int64_t now, const Listener& listener) override;
    std::optional<Silence> judge(std::int64_t half, double delay) const;
    /// The subframes that the uplink parts touch, if a slot begins \p delay before \p half does.
    SubframeSet uplink_subframes(std::int64_t half, double delay) const;

    /// The sample of a slot at which it is judged.
    int d_deadline;
    std::int64_t d_slot = 0;
    /// The subframes in which the user may be sending, before this slot.
    SubframeSet d_deaf;
    std::int64_t d_deaf_until = 0;
};

/// Estimates every half-frame of one cell, from the earliest that is still recorded. Unless a cell
/// is named it takes the strongest, and keeps to it until it is lost.
class FreeCellScanner final : public CellScanner {
public:
    FreeCellScanner(const Frame& frame, const Settings& settings)
        : CellScanner(frame, settings, false) {}

private:
    std::int64_t first_step(std::int64_t first) override;
    std::int64_t step(std::int64_t now, const Listener& listener) override;
    void choose();

    int d_steps_waited = 0;
    std::int64_t d_half = 0;
    std::optional<std::int64_t> d_last_sample;
};

} // namespace gr::underlay::phy::lte
