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

/// Rounds \p count ratios to steps.
void quantise(const float* llrs, int count, std::int8_t* values);

/// Updates the checks of each row in turn, and the posteriors of its columns. Returns how many
/// checks the signs of their inputs did not satisfy.
int iterate(const Block& block);

/// Whether the signs of the posteriors satisfy every check.
bool is_codeword(const Block& block);

/// The signs of \p count values as bits. False if any value is 0.
bool decide(const std::int8_t* values, int count, std::uint8_t* bits);

} // namespace gr::underlay::ldpc::min_sum
