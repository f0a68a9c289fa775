// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

namespace gr::underlay {

/// The u8 vector of a PDU; null if \p message, of unknown origin, is anything else.
inline pmt::pmt_t pdu_bytes(const pmt::pmt_t& message) {
    pmt::pmt_t bytes = message && message->is_pair() ? pmt::cdr(message) : nullptr;
    return bytes && bytes->is_u8vector() ? bytes : nullptr;
}

} // namespace gr::underlay
