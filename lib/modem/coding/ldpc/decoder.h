// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/coding/ldpc/code.h"
#include "modem/coding/ldpc/min_sum.h"

namespace gr::underlay::ldpc {

/*!
 * Layered decoding (Hocevar, 2004) with the approximate-min* rule (Jones et al., 2003), in bytes.
 *
 * A check tells its two least reliable bits what belief propagation would, from the other bits. It
 * tells all the others one common magnitude, which it takes from all of its bits. That is 0.15 dB
 * better than offset min-sum. The rows are taken in turn, and each sees the posteriors that the one
 * before has left. It keeps its memory from one block to the next, so use one for each thread.
 */
class Decoder {
public:
    /// With \p gives_up, decoding ends early if it is too slow for 20 iterations. That loses few
    /// blocks, all at the edge of the waterfall, and suits a link that can ask for more.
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
    struct alignas(min_sum::lanes) Vector {
        std::int8_t values[min_sum::lanes];
    };

    min_sum::Block load(const Code& code, const float* llrs, int count);

    bool d_gives_up;
    std::vector<const Row*> d_rows; // those whose parity was received
    std::vector<int> d_rotations;
    std::vector<Vector> d_posteriors;
    std::vector<Vector> d_messages;
};

} // namespace gr::underlay::ldpc
