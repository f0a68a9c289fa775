// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/slot_demodulator.h"
#include "modem/slot_finder.h"

#include <map>
#include <memory>

namespace gr::underlay::phy {

/*!
 * The base station's receiver, slot by slot: append() what missing_samples() asks for, then call
 * process() with the grant of next_slot(), and so on. It never holds more of the stream than it
 * asked for, so its results do not depend on how the stream was cut.
 */
class UplinkReceiver {
public:
    struct Reception {
        SlotResult result;
        /// Whether the slot has had a result before, from where it was wrongly expected.
        bool repeated;
    };

    /// See ofdma_rx::make. \throws std::invalid_argument if \p search_slots is out of range.
    UplinkReceiver(const Frame& frame, int search_slots);

    /// Says which sample of the clock comes next. After a jump, slots go on from there.
    void set_time(std::int64_t clock_sample);
    std::int64_t missing_samples() const;
    void append(const gr_complex* samples, std::int64_t count) { d_history.append(samples, count); }

    /// The first slot that has had no result.
    std::int64_t next_slot() const { return d_next_slot; }
    /// \p grant is null for a silent slot. Returns nothing if the timing has moved; the caller then
    /// continues with missing_samples().
    std::optional<Reception> process(const std::shared_ptr<const Grant>& grant);

    /// Whether results are to have their `symbols`.
    void show_symbols(bool wanted) { d_demodulator.show_symbols(wanted); }

    bool locked() const { return d_locked; }
    std::int64_t timing_offset() const { return d_finder.offset(); }

private:
    void update_lock(const Grant& grant, const SlotResult& result);

    Frame d_frame;
    int d_search_slots;
    SampleHistory d_history;
    SlotFinder d_finder;
    SlotDemodulator d_demodulator;
    PayloadDecoder d_decoder;
    std::map<std::int64_t, std::shared_ptr<const Grant>> d_recent_grants;
    bool d_has_time = false;
    std::int64_t d_slot = 0; // behind d_next_slot while missed slots are made up
    std::int64_t d_next_slot = 0;
    std::int64_t d_last_found = -1;
    std::optional<bool> d_sounding_present; // of d_slot, once it has been examined
    std::int64_t d_failed_slots = 0;        // with a payload, since a block was last decoded
    bool d_locked = false;
};

} // namespace gr::underlay::phy
