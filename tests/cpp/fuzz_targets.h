// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

/// Each feeds bytes to a parser, and throws std::logic_error if a promise is broken.
namespace gr::underlay::fuzz {

/// A valid grant with keys replaced, through the message reader, the store and the transmitter.
void grants(const std::uint8_t* data, std::size_t size);
/// Channel reports of both versions, with any paths and with keys replaced, through their reader.
void reports(const std::uint8_t* data, std::size_t size);
/// Segments that are lost, damaged or arbitrary, through the reassembler.
void segments(const std::uint8_t* data, std::size_t size);
/// Slots that are shifted, scaled, overwritten and mistimed, through the whole receiver.
void slots(const std::uint8_t* data, std::size_t size);

} // namespace gr::underlay::fuzz
