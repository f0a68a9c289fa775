// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/underlay/frame.h>

#include <algorithm>

namespace gr::underlay {

/// 1 MB. A larger buffer would save few changes of thread, and fit no cache.
constexpr long largest_stream_buffer = 1 << 17;

/// The samples in the buffer of a simulation's stream. With room for whole \p slots, threads change
/// over once a slot and not several times. With many users, that gives way to memory.
inline long simulated_stream_buffer(const Frame& frame, int slots) {
    constexpr long all_streams = 1 << 23; // 64 MB
    const int streams = 2 * (frame.users() + frame.primaries()) + 1;
    return std::min(
        {long{slots} * frame.slot_length(), all_streams / streams, largest_stream_buffer});
}

} // namespace gr::underlay
