// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <optional>

namespace gr::underlay::phy {

/// Counts the slots in a row in which a transmitter has sent nothing. It makes no claim about
/// slots before the first that it is asked about, in which an earlier process may have sent.
class SilenceCounter {
public:
    /// Notes a slot with a burst. Slots rise, and may lie ahead of those asked about.
    void note_burst(std::int64_t slot) { d_coming.push_back(slot); }

    /// The silent slots in a row that end with \p slot, which must rise from call to call.
    std::int64_t silent_until(std::int64_t slot) {
        std::int64_t last_used = d_last_used.value_or(slot);
        for (; !d_coming.empty() && d_coming.front() <= slot; d_coming.pop_front()) {
            last_used = std::max(last_used, d_coming.front());
        }
        d_last_used = last_used;
        return slot - last_used;
    }

    /// For a clock that was set back. Bursts after \p horizon belong to the old clock.
    void restart(std::int64_t horizon) {
        d_last_used.reset();
        while (!d_coming.empty() && d_coming.back() > horizon) {
            d_coming.pop_back();
        }
    }

private:
    std::deque<std::int64_t> d_coming;
    std::optional<std::int64_t> d_last_used;
};

} // namespace gr::underlay::phy
