// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/underlay/frame.h>

#include "frame/checks.h"
#include "frame/samples.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

namespace gr::underlay {

using check::in_range;

namespace {

// By default every user sounds in every slot, up to this many. More users take turns, which
// limits the overhead of sounding at the price of older gains.
constexpr int most_default_sounding_symbols = 8;

} // namespace

Frame::Frame(int users, int primaries, int fft_size, int subcarriers, int cyclic_prefix,
             double sample_rate, int payload_symbols, int sounding_symbols, int pilot_symbols,
             int guard_symbols, int uplink_offset, int slot_symbols)
    : d_users(in_range("users", users, 1, 128)),
      d_primaries(in_range("primaries", primaries, 1, 16)),
      d_fft_size(in_range("fft_size", fft_size, 64, 2048)),
      d_subcarriers(in_range("subcarriers", subcarriers, 8, fft_size - 2)),
      d_cyclic_prefix(in_range("cyclic_prefix", cyclic_prefix, 4, fft_size / 2)),
      d_sample_rate(sample_rate),
      d_payload_symbols(in_range("payload_symbols", payload_symbols, 8, 256)),
      d_sounding_symbols(sounding_symbols == 0
                             ? std::min(users, most_default_sounding_symbols)
                             : in_range("sounding_symbols", sounding_symbols, 1, users)),
      d_pilot_symbols(in_range("pilot_symbols", pilot_symbols, 2, 16)),
      d_guard_symbols(in_range("guard_symbols", guard_symbols, 1, 64)),
      d_uplink_offset(uplink_offset == 0 ? 0
                                         : in_range("uplink_offset", uplink_offset,
                                                    pilot_symbols + guard_symbols, 4096)),
      d_slot_symbols(uplink_start() / symbol_length() + uplink_symbols() + guard_symbols) {
    if (slot_symbols != 0) {
        d_slot_symbols = in_range("slot_symbols", slot_symbols, d_slot_symbols, 8192);
    }
    if ((fft_size & (fft_size - 1)) != 0) {
        throw std::invalid_argument("fft_size must be a power of two, not " +
                                    std::to_string(fft_size));
    }
    if (!std::isfinite(sample_rate) || sample_rate < 1.0 || sample_rate > 1e9) {
        throw std::invalid_argument("sample_rate must be from 1 to 1e9 samples per second");
    }
}

std::vector<int> Frame::bins() const {
    std::vector<int> result(d_subcarriers);
    for (int n = 0; n < d_subcarriers; ++n) {
        result[n] = phy::signed_bin(*this, n);
    }
    return result;
}

} // namespace gr::underlay
