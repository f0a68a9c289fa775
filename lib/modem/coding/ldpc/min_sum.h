// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/coding/ldpc/code.h"

/// The vectorised steps of the decoder. The Z checks of a row are worked on side by side.
namespace gr::underlay::ldpc::min_sum {

/// The most values in one vector.
constexpr int lanes = 64;

/// Log-likelihood ratios are bytes, in steps of 1 / 5. Steps of 1 / 4 and of 1 / 6 both decode
/// fewer blocks: the latter leave the tables of 16 entries too little reach.
constexpr int steps_per_unit = 5;
/// The largest input or message. A bit so certain is wrong once in 9 million times.
constexpr std::int8_t largest = 80;

/// A block in the course of decoding. Its arrays are aligned to `lanes`.
struct Block {
    /// Z.
    int size;
    /// From one column of the posteriors to the next: Z in whole vectors, and one vector more.
    int stride;
    /// Each column holds its Z values, and then the first of them again. So a vector from any
    /// cyclic shift of it is one stretch of memory.
    std::int8_t* posteriors;
    /// For each column, the bit that is stored first.
    int* rotations;
    /// What each check last added to each of its bits: Z in whole vectors, for each edge.
    std::int8_t* messages;
    const std::vector<const Row*>& rows;
};

/// Sets the posteriors of \p columns from the first \p count ratios of a codeword; see
/// Decoder::decode.
void load(const Code& code, const float* llrs, int count, int columns, const Block& block);

/// Updates the checks of each row in turn, and the posteriors of its columns. Returns how many
/// checks the signs of their inputs did not satisfy. If \p is_first, the messages count as 0.
int iterate(const Block& block, bool is_first);

/// Whether the signs of the posteriors satisfy every check.
bool is_codeword(const Block& block);

/// Gives the signs of the first \p count posteriors. False if nothing is known about one of them.
/// That bit reads as 0, and all zeros satisfy every check.
bool decide(const Block& block, int count, std::uint8_t* bits);

} // namespace gr::underlay::ldpc::min_sum
