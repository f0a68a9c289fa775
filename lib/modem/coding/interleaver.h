// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::underlay::phy {

/// A relatively prime interleaver: coded bit i goes to i * step modulo the length. The step is near
/// the golden section of the length, which spreads any run of bits evenly (Crozier et al., 1999).
class Interleaver {
public:
    const std::vector<std::int32_t>& positions(int length);

    /// Interleaves the \p length bits at the start of \p bits, which must have room for as many
    /// again, and writes them to \p output.
    static void interleave(std::uint8_t* bits, int length, std::uint8_t* output);

private:
    std::vector<std::int32_t> d_positions;
};

} // namespace gr::underlay::phy
