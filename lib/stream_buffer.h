// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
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

/// For a source's start(). Each output wakes the readers, so it waits until half of its buffer is
/// free.
inline void write_half_buffers(gr::block& source) {
    if (const auto detail = source.detail()) {
        source.set_min_noutput_items(static_cast<int>(detail->output(0)->bufsize() / 2));
    }
}

} // namespace gr::underlay
