// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/uplink_receiver.h"

#include "frame/checks.h"

#include <algorithm>
#include <numeric>

namespace gr::underlay::phy {
namespace {

/// Slots of history beyond the search's reach: the slot in hand, and room for searches that resume.
constexpr int spare_history_slots = 3;

/// Under hybrid ARQ, blocks fail by design. Only more slots in a row than this suggest lost timing.
constexpr int harq_failed_slots = 16;
/// A clock that goes back further begins a new run. Otherwise no block may be delivered again.
constexpr int new_run_slots = 64;

int sum(const std::vector<std::int32_t>& values) {
    return std::accumulate(values.begin(), values.end(), 0);
}

} // namespace

UplinkReceiver::UplinkReceiver(const Frame& frame, int search_slots)
    : d_frame(frame), d_search_slots(check::in_range("search_slots", search_slots, 1, 32)),
      d_history(std::int64_t{search_slots + spare_history_slots} * frame.slot_length()),
      d_finder(frame), d_demodulator(frame), d_decoder(frame) {}

void UplinkReceiver::set_time(std::int64_t clock_sample) {
    d_has_time = true;
    if (clock_sample == d_history.end()) {
        return;
    }
    d_history.restart(clock_sample);
    d_finder.forget();
    d_recent_grants.clear();
    d_sounding_present.reset();
    const std::int64_t ahead = std::max<std::int64_t>(0, clock_sample - d_finder.position(0));
    const std::int64_t slot = (ahead + d_frame.slot_length() - 1) / d_frame.slot_length();
    if (d_next_slot == 0 || slot < d_next_slot - new_run_slots) {
        d_decoder.restart(slot);
    }
    d_slot = d_next_slot = slot;
    d_last_found = d_slot - 1;
}

std::int64_t UplinkReceiver::missing_samples() const {
    return std::max<std::int64_t>(0, d_finder.position(d_slot) + d_frame.uplink_length() -
                                         d_history.end());
}

std::optional<UplinkReceiver::Reception>
UplinkReceiver::process(const std::shared_ptr<const Grant>& next_grant) {
    if (d_slot == d_next_slot) {
        d_recent_grants[d_slot] = next_grant;
        d_recent_grants.erase(d_recent_grants.begin(),
                              d_recent_grants.lower_bound(d_slot - 2 * d_search_slots - 2));
    }
    const Grant* grant = d_recent_grants[d_slot].get();
    if (!d_sounding_present) {
        const std::int64_t reach =
            std::int64_t{d_has_time ? 1 : d_search_slots} * d_frame.slot_length();
        const SlotFinder::Outcome outcome = d_finder.examine(d_history, d_slot, grant, reach);
        // The receiver goes back to a missed slot once at most, so no input can make it loop.
        if (outcome.found_slot && *outcome.found_slot > d_last_found) {
            d_slot = d_last_found = *outcome.found_slot;
            return std::nullopt;
        }
        d_sounding_present = outcome.present;
        if (missing_samples() > 0) {
            return std::nullopt;
        }
    }

    Reception reception{SlotResult(d_frame, d_slot), d_slot < d_next_slot};
    if (grant != nullptr) {
        d_demodulator.demodulate(d_history, d_finder.position(d_slot), *grant, d_decoder,
                                 reception.result);
        update_lock(*grant, reception.result);
    }
    reception.result.locked = d_locked;
    d_sounding_present.reset();
    d_next_slot = std::max(d_next_slot, ++d_slot);
    d_decoder.end_slot(d_next_slot - 1, grant, reception.result);
    return reception;
}

// A slot in which nobody was to send leaves the lock as it was.
void UplinkReceiver::update_lock(const Grant& grant, const SlotResult& result) {
    const int blocks = sum(result.blocks);
    const bool decoded = sum(result.block_errors) < blocks;
    bool expected = blocks > 0;
    if (expected) {
        d_failed_slots = decoded ? 0 : d_failed_slots + 1;
        if (decoded || grant.version == 1 || d_failed_slots > harq_failed_slots) {
            d_finder.note_decoding(decoded);
        }
    }
    for (int symbol = 0; symbol < d_frame.sounding_symbols(); ++symbol) {
        expected |= grant.sounds(d_frame.sounding_user(result.slot, symbol));
    }
    if (expected) {
        d_locked = decoded || *d_sounding_present || sum(result.sounded) > 0;
    }
}

} // namespace gr::underlay::phy
