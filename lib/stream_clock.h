// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>
#include <pmt/pmt.h>

#include <array>
#include <cstdint>
#include <optional>

/*!
 * The shared clock counts samples from time 0. A stream without time tags starts at sample 0;
 * an rx_time tag says which sample of the clock it sits on, and samples are counted from there.
 */
namespace gr::underlay::stream_clock {

/// The clock sample of a UHD time tag (uint64 seconds, double fraction); none if malformed.
std::optional<std::int64_t> to_sample(const pmt::pmt_t& time, double sample_rate);

/// The UHD time tag of a clock sample, 0 or later.
pmt::pmt_t to_time(std::int64_t sample, double sample_rate);

/// The tags that make a UHD sink begin a burst with stream item \p item, at clock sample \p sample.
std::array<tag_t, 2> start_of_burst(std::uint64_t item, std::int64_t sample, double sample_rate);

/// The tag that makes \p item the last of a burst.
tag_t end_of_burst(std::uint64_t item);

} // namespace gr::underlay::stream_clock
