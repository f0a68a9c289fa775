// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/coding/ldpc/code.h"

namespace gr::underlay::ldpc {

/// Neighbouring bits of a codeword.
struct Run {
    int first, length;
};

/// Where \p length bits of the circular buffer lie in the codeword, from bit \p start of the buffer
/// on. The buffer is the codeword without its first two columns and its fillers.
std::vector<Run> buffer_runs(const Code& code, int start, int length);

/// The bit of the codeword after the last one in \p runs.
int reach(const std::vector<Run>& runs);

/*!
 * Which bits of a codeword one transmission carries: 3GPP TS 38.212, section 5.4.2, with the full
 * circular buffer.
 *
 * Bits are read from the start that the redundancy version gives, and round again if more are
 * wanted. They are then interleaved so that the first of them fall on the best-protected bit of
 * each symbol.
 */
class RateMatching {
public:
    /// \param length E, a multiple of \p bits_per_symbol.
    /// \throws std::invalid_argument naming the argument that is out of range.
    RateMatching(const Code& code, int length, int redundancy_version, int bits_per_symbol);

    /// The bits to send.
    Bits select(const Bits& codeword) const;
    /// Adds the received log-likelihood ratios to those of the whole codeword: soft combining.
    void combine(const float* received, float* codeword) const;

private:
    std::vector<int> d_positions; // in the codeword, of each bit that is sent
};

} // namespace gr::underlay::ldpc
