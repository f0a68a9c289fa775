// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/checks.h"
#include "messages/message.h"
#include "sensing/clock/timing.h"

#include <optional>

/// The message in which pilot_clock tells its Timing, or that it has none.
namespace gr::underlay::timing_message {

inline pmt::pmt_t write(const std::optional<phy::Timing>& timing, double sample_rate) {
    message::Writer writer;
    writer.flag("locked", timing.has_value());
    if (timing) {
        writer.integer("sample", timing->sample)
            .integer("radio_sample", timing->radio_sample)
            .real("fraction", timing->fraction)
            .real("step", timing->step)
            .real("frequency_offset", timing->frequency_offset * sample_rate);
    }
    return writer.message();
}

/// A malformed message gives none, which means silence.
inline std::optional<phy::Timing> read(const pmt::pmt_t& text, double sample_rate) {
    constexpr std::int64_t latest = std::int64_t{1} << 62U;
    constexpr double widest_fraction = 1e6, largest_slip = 1e-3;
    try {
        const message::Reader reader(text);
        if (!reader.flag("locked")) {
            return std::nullopt;
        }
        return phy::Timing{
            check::in_range("sample", reader.integer("sample"), 0, latest),
            check::in_range("radio_sample", reader.integer("radio_sample"), 0, latest),
            check::in_range("fraction", reader.real("fraction"), -widest_fraction, widest_fraction),
            check::in_range("step", reader.real("step"), 1 - largest_slip, 1 + largest_slip),
            check::in_range("offset", reader.real("frequency_offset") / sample_rate, -0.5, 0.5)};
    } catch (const std::invalid_argument&) {
        return std::nullopt;
    }
}

} // namespace gr::underlay::timing_message
