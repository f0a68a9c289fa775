// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/coding/transport_block.h"
#include "modem/waveform.h"

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::underlay::phy {

/// A subcarrier on which a user sends, with its bits per symbol and its power.
struct Holding {
    int subcarrier;
    int bits;
    double power;
};

/// The grant of docs/messages.md.
struct Grant {
    /// 1 selects the convolutional code; 2 the LDPC code with hybrid ARQ, and the fields below.
    int version = 1;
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

    std::vector<std::int32_t> references;
    std::vector<std::int32_t> sounding_comb;
    std::vector<std::int32_t> acknowledged;
    std::int64_t max_delay = 0;
    /// By slot, user and block.
    std::vector<Transmission> transmissions;

    /// \throws std::invalid_argument naming the first field that does not fit \p frame.
    void validate(const Frame& frame) const;
    /// The subcarriers that have power and bits for \p holder, in rising order.
    std::vector<Holding> holdings(int holder) const;
    /// The same, in memory that the caller keeps.
    void list_holdings(int holder, std::vector<Holding>& result) const;
    /// Whether \p holder has sounding power.
    bool sounds(int holder) const;
    /// Whether \p holder has sounding power or a subcarrier.
    bool serves(int holder) const { return sounds(holder) || !holdings(holder).empty(); }

    SoundingLayout sounding_layout(const Frame& frame, std::int64_t slot) const;
    PayloadLayout payload_layout(const Frame& frame, std::int64_t slot, int holder) const;
    /// Those of \p holder in \p slot, cut short where they exceed its \p coded_bits.
    std::vector<Transmission> transmissions_of(int holder, std::int64_t slot, int coded_bits) const;
    /// The newest block of \p holder that the base station no longer wants in \p slot.
    std::int64_t settled_block(int holder, std::int64_t slot) const;
};

/// The bits that \p holdings carry in one symbol.
int total_bits(const std::vector<Holding>& holdings);

} // namespace gr::underlay::phy
