// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/coding/ldpc/code.h"
#include "modem/coding/ldpc/min_sum.h"

#include <array>

namespace gr::underlay::ldpc {

/*!
 * Layered decoding (Hocevar, 2004) with the approximate-min* rule (Jones et al., 2003), in 16 bits.
 *
 * A check tells its least reliable bit what belief propagation would, from the other bits. It tells
 * all the others one common magnitude, which it takes from all of its bits. That is 0.15 dB better
 * than offset min-sum. The rows are taken in turn, and each sees the posteriors that the one
 * before has left. It keeps its memory from one block to the next, so use one for each thread.
 */
class Decoder {
public:
    /// With \p gives_up, decoding ends early if it makes no progress. That loses few blocks, all
    /// at the edge of the waterfall, and suits a link that can ask for more.
    explicit Decoder(bool gives_up = false) : d_gives_up(gives_up) {}

    /*!
     * \param llrs log(P(0) / P(1)) for the first \p count bits of the codeword: finite, and 0 where
     *     nothing was received, as for the later bits. Those of the fillers are ignored.
     * \param information receives code.info_bits() bits.
     * \returns whether they are those of a codeword. A wrong one is possible, so add a CRC.
     */
    bool decode(const Code& code, const float* llrs, std::size_t count, int max_iterations,
                std::uint8_t* information);

private:
    using Columns = std::array<min_sum::Column, min_sum::most_edges>;

    void load(const Code& code, const float* llrs, int count);
    Columns columns_of(const Row& row);
    int iterate();
    bool is_codeword();
    std::int16_t* column(int index) { return &d_posteriors[index * d_stride]; }

    bool d_gives_up;
    int d_size = 0;
    int d_padded_size = 0;
    int d_stride = 0;
    std::vector<const Row*> d_rows; // those whose parity was received
    std::vector<int> d_rotations;   // for each column, the bit that is stored first
    std::vector<std::int16_t> d_posteriors;
    std::vector<std::int16_t> d_messages;
};

} // namespace gr::underlay::ldpc
