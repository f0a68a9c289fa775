// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/frame.h>

/*!
 * What the modem carries and what it needs, for whoever writes grants. The functions are for grants
 * of version 1, where a code_rate is 0, 1 or 2 for 1/2, 2/3 or 3/4. Each throws
 * std::invalid_argument naming an argument that is out of range.
 */
namespace gr::underlay {

/// The room that OFDM's peaks need between the mean power and a sample of magnitude 1. A
/// noise-like signal passes it about once in ten million samples.
constexpr double headroom_db = 12;

/// The most slots that one grant may cover.
constexpr int longest_grant_life = 64;

/// The most slots for which a sighting of a primary user's pilots may be relied on.
constexpr int longest_report_age = 64;

/// The largest max_delay of a grant, in slots.
constexpr int longest_packet_delay = 4096;

/// The payload symbols of a slot that are not references.
UNDERLAY_API int data_symbols(const Frame& frame);

/*!
 * The bytes that one slot takes from a user's queue, in which each packet has 6 of framing.
 *
 * \param total_bits the sum of `bits` over the user's subcarriers.
 */
UNDERLAY_API int slot_capacity(const Frame& frame, int total_bits, int code_rate);

/// The SNR per subcarrier, in dB, at which one code block in 1,000 fails; see docs/modem.md.
UNDERLAY_API double required_snr_db(int bits, int code_rate);

} // namespace gr::underlay
