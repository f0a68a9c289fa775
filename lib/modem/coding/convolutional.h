// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/coding/interleaver.h"
#include "modem/segmentation.h"

#include <gnuradio/fec/generic_decoder.h>

#include <cstdint>
#include <vector>

/*!
 * From segments to the coded bits of one user's slot, and back, under grants of version 1.
 *
 * A block is a segment and a check, scrambled by slot and user, in gr-fec's terminated K = 7
 * convolutional code, punctured as in IEEE 802.11. One interleaver spreads all the blocks of a
 * slot over all of the user's subcarriers and symbols.
 */
namespace gr::underlay::phy {

/// How the coded bits of one user's slot divide into equal blocks.
struct BlockLayout {
    /// \param code_rate 0, 1, 2 for 1/2, 2/3, 3/4.
    BlockLayout(int coded_bits, int code_rate);

    /// Bytes of the packet stream in the slot.
    int capacity() const { return blocks * (segment_bytes - 1); }

    int coded_bits;
    int code_rate;
    int blocks = 0;
    int segment_bytes = 0;
    int check_bytes = 0;
};

class BlockEncoder {
public:
    /// The interleaved bits of the next segments; valid until the next call.
    const Bytes& encode(const BlockLayout& layout, std::int64_t slot, int user,
                        Segmenter& segmenter);

private:
    Interleaver d_interleaver;
    Bytes d_interleaved;
};

/// Soft-decision Viterbi decoding by gr-fec, with the punctured bits as erasures.
class BlockDecoder {
public:
    BlockDecoder();
    /// Appends the packets that the good blocks complete, and returns the number of bad ones.
    int decode(const BlockLayout& layout, std::int64_t slot, int user,
               const std::vector<float>& llrs, Reassembler& reassembler,
               std::vector<Bytes>& packets);

private:
    fec::generic_decoder::sptr d_decoder;
    Bytes d_soft;
    Interleaver d_interleaver;
};

} // namespace gr::underlay::phy
