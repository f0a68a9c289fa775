// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/underlay/api.h>

#include <cstdint>
#include <vector>

namespace gr::underlay {

/*!
 * \brief The layout of a slot in time and frequency, shared by every block of a link.
 *
 * A slot begins with the pilot symbols of each primary user (PU), each followed by guard symbols.
 * Then come the sounding symbols, the payload symbols, and guard symbols again. Sounding and
 * payload together are the uplink part. Slot s begins at sample s * slot_length of the shared
 * clock.
 *
 * Beside a TDD cell, whose subframes fix the timing, uplink_offset and slot_symbols place the
 * uplink part in a longer slot. All PUs are then heard together, at the start of the slot.
 *
 * Subcarrier n = 0 .. subcarriers - 1 rises in frequency. The subcarriers lie on both sides of an
 * unused DC bin, an odd one out above it, and the remaining bins are guard bands.
 *
 * Each argument can be read back under its own name.
 */
class UNDERLAY_API Frame {
public:
    /*!
     * \param users K, 1 to 128.
     * \param primaries P, the number of PUs, 1 to 16.
     * \param fft_size a power of two, 64 to 2048.
     * \param subcarriers N, 8 to fft_size - 2.
     * \param cyclic_prefix samples, 4 to fft_size / 2.
     * \param sample_rate samples per second, 1 to 1e9.
     * \param payload_symbols OFDM symbols of data and references in a slot, 8 to 256.
     * \param sounding_symbols 0 to K; 0 means one for each user, but at most 8. Users take turns.
     * \param pilot_symbols OFDM symbols of each PU's pilots, 2 to 16.
     * \param guard_symbols silent symbols after each PU's pilots and after the payload, 1 to 64.
     * \param uplink_offset the symbol at which the uplink part begins, up to 4,096; 0 means after
     *     the last PU's guard.
     * \param slot_symbols the symbols in a slot, up to 8,192; 0 means that it ends with the guard.
     * \throws std::invalid_argument naming the argument that is out of range.
     */
    explicit Frame(int users = 3, int primaries = 1, int fft_size = 64, int subcarriers = 52,
                   int cyclic_prefix = 16, double sample_rate = 2e6, int payload_symbols = 72,
                   int sounding_symbols = 0, int pilot_symbols = 2, int guard_symbols = 1,
                   int uplink_offset = 0, int slot_symbols = 0);

    int users() const { return d_users; }
    int primaries() const { return d_primaries; }
    int fft_size() const { return d_fft_size; }
    int subcarriers() const { return d_subcarriers; }
    int cyclic_prefix() const { return d_cyclic_prefix; }
    double sample_rate() const { return d_sample_rate; }
    int payload_symbols() const { return d_payload_symbols; }
    int sounding_symbols() const { return d_sounding_symbols; }
    int pilot_symbols() const { return d_pilot_symbols; }
    int guard_symbols() const { return d_guard_symbols; }
    int uplink_offset() const { return d_uplink_offset; }
    int slot_symbols() const { return d_slot_symbols; }

    /// Samples in an OFDM symbol, with its prefix.
    int symbol_length() const { return d_fft_size + d_cyclic_prefix; }
    /// The sample of a slot at which the pilots of \p primary begin.
    int pilot_start(int primary) const {
        return d_uplink_offset > 0
                   ? 0
                   : primary * (d_pilot_symbols + d_guard_symbols) * symbol_length();
    }
    /// Samples in one PU's pilots.
    int pilot_length() const { return d_pilot_symbols * symbol_length(); }
    /// The sample of a slot at which the uplink part begins.
    int uplink_start() const {
        return d_uplink_offset * symbol_length() + pilot_start(d_primaries);
    }
    /// OFDM symbols in the uplink part.
    int uplink_symbols() const { return d_sounding_symbols + d_payload_symbols; }
    /// Samples in the uplink part.
    int uplink_length() const { return uplink_symbols() * symbol_length(); }
    /// Samples in a slot.
    int slot_length() const { return d_slot_symbols * symbol_length(); }
    /// Seconds in a slot.
    double slot_duration() const { return slot_length() / d_sample_rate; }

    /// The signed FFT bin of each subcarrier: negative below the carrier.
    std::vector<int> bins() const;

    /// The user who sends sounding symbol \p symbol of a slot (0 or later). Users take turns.
    int sounding_user(std::int64_t slot, int symbol) const {
        return static_cast<int>(((slot % d_users) * d_sounding_symbols + symbol) % d_users);
    }

private:
    int d_users;
    int d_primaries;
    int d_fft_size;
    int d_subcarriers;
    int d_cyclic_prefix;
    double d_sample_rate;
    int d_payload_symbols;
    int d_sounding_symbols;
    int d_pilot_symbols;
    int d_guard_symbols;
    int d_uplink_offset;
    int d_slot_symbols;
};

} // namespace gr::underlay
