// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::underlay::phy {

/// Slot numbers stay below this, so that times in samples fit 64 bits.
std::int64_t slot_limit(const Frame& frame);

/// A subcarrier on which a user sends, and its bits per symbol.
struct Holding {
    int subcarrier;
    int bits;
};

/// The grant of docs/messages.md.
struct Grant {
    std::int64_t first_slot = 0;
    std::int64_t last_slot = 0;
    std::vector<std::int32_t> user;
    std::vector<double> power;
    std::vector<std::int32_t> bits;
    std::vector<std::int32_t> code_rate;
    std::vector<double> sounding_power;
    std::vector<double> frequency_offset;
    /// The allocator's settings of these names, where the message gives them.
    std::optional<std::int64_t> lead;
    std::optional<std::int64_t> max_report_age;

    /// \throws std::invalid_argument naming the first field that does not fit \p frame.
    void validate(const Frame& frame) const;
    /// The subcarriers that have power and bits for \p holder, in rising order.
    std::vector<Holding> holdings(int holder) const;
    /// Whether \p holder has sounding power.
    bool sounds(int holder) const;
    /// Whether \p holder has sounding power or a subcarrier.
    bool serves(int holder) const { return sounds(holder) || !holdings(holder).empty(); }
};

/// The bits that \p holdings carry in one symbol.
int total_bits(const std::vector<Holding>& holdings);

} // namespace gr::underlay::phy
