// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

namespace gr::underlay {

/// The u8 vector of a PDU; null if \p message, of unknown origin, is anything else.
inline pmt::pmt_t pdu_bytes(const pmt::pmt_t& message) {
    if (message && pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message))) {
        return pmt::cdr(message);
    }
    return nullptr;
}

} // namespace gr::underlay
