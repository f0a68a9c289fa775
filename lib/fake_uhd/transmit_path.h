// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fake_uhd/path.h"

#include <uhd/types/device_addr.hpp>

#include <deque>
#include <mutex>

namespace gr::underlay::fake_uhd {

/// The samples of a radio's oscillator from `start` until before `end`.
struct Interval {
    std::int64_t start;
    std::int64_t end;
};

/// From a transmitter's samples to its antenna port: the converter, the filters and the mixer.
class TransmitPath {
public:
    TransmitPath(Air& air, const uhd::device_addr_t& arguments);

    PathSettings& settings() { return d_settings; }
    /// Tells the other radios of a change of the settings.
    void publish();

    /// \param start is end() or later. Whatever is still in the filters is lost.
    void start_burst(std::int64_t start);
    void add_to_burst(const Sample* samples, std::int64_t count);
    /// The sample after the last that it was given.
    std::int64_t end() const;
    /// The parts of \p interval during which a burst was on.
    std::vector<Interval> bursts_in(Interval interval) const;

private:
    void add_leakage(Sample* samples, std::int64_t count, float full_scale) const;

    Air& d_air;
    PathSettings d_settings;
    double d_dbm;
    std::int64_t d_delay;
    std::int64_t d_tail;
    double d_settling;
    float d_leakage;

    /// What is in the filters, and the sample at which the first of it leaves them.
    std::vector<Sample> d_filters;
    std::int64_t d_leaving = 0;
    mutable std::mutex d_mutex;
    std::deque<Interval> d_bursts{{0, 0}};
};

} // namespace gr::underlay::fake_uhd
