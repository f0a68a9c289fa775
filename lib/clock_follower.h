// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>

#include <cstdint>
#include <vector>

namespace gr::underlay {

/// Tells a block where on the shared clock its input lies, by the stream's rx_time tags.
class ClockFollower {
public:
    /// Items of one call of work() that follow each other on the clock.
    struct Run {
        int first_item;
        int count;
        std::int64_t first_sample;
    };

    explicit ClockFollower(double sample_rate) : d_sample_rate(sample_rate) {}

    /// \param tags those on the \p count items after the first \p items_read of the stream.
    std::vector<Run> runs(std::vector<tag_t> tags, std::uint64_t items_read, int count);

private:
    double d_sample_rate;
    std::int64_t d_next_sample = 0;
};

} // namespace gr::underlay
