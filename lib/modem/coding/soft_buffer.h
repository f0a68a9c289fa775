// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/coding/interleaver.h"
#include "modem/coding/ldpc/decoder.h"
#include "modem/coding/transport_block.h"
#include "modem/scratch.h"

namespace gr::underlay::phy {

/// The working memory of decoding. All the users of one receiver share it, so it stays in cache.
struct DecodingRoom {
    Interleaver interleaver;
    ldpc::Decoder decoder{true};
    Scratch<float> llrs;
    ldpc::Bits information;
};

/*!
 * What has been received of one transport block: the sum of the log-likelihood ratios of each coded
 * bit, over all its transmissions.
 *
 * The mutual information that they hold is the sum over the bits of 1 - H(1 / (1 + exp|L|)), with H
 * the binary entropy (Land, Hoeher and Gligorevic, 2004). It says when decoding is worth trying,
 * and tells the scheduler how much more to grant.
 */
class SoftBuffer {
public:
    explicit SoftBuffer(const Transmission& transmission);

    /// Adds the ratios of a transmission, which lie in \p llrs at \p positions, and tries to decode
    /// the code blocks that are still missing.
    void add(const Transmission& transmission, const float* llrs, const std::int32_t* positions,
             DecodingRoom& room);
    /// Drops the ratios, and keeps the code blocks that were decoded.
    void clear();

    const TransportFormat& format() const { return d_format; }
    int missing_code_blocks() const;
    /// Whole once no code block is missing.
    const Bytes& content() const { return d_content; }
    /// In bits: that of the worst missing code block, times the number of code blocks.
    int information() const;
    /// The ratios held.
    std::size_t size() const;

private:
    struct CodeBlock {
        std::vector<float> llrs; // as far along the codeword as anything has been received
        float information = 0;
        bool decoded = false;
    };

    void decode(int index, const float* llrs, int count, DecodingRoom& room);

    TransportFormat d_format;
    std::vector<CodeBlock> d_code_blocks;
    Bytes d_content;
};

} // namespace gr::underlay::phy
