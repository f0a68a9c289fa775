// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

/// The vectorised steps of the decoder. The Z checks of a row are worked on side by side.
namespace gr::underlay::ldpc::min_sum {

/// The most values in one vector. Arrays have room for this many beyond their end.
constexpr int lanes = 32;
/// The most edges in a row of either base graph.
constexpr int most_edges = 19;

/// Log-likelihood ratios are in steps of 1 / 16.
constexpr int steps_per_unit = 16;
/// The largest input or message. A bit has at most 30 checks, so its sum stays within 16 bits.
constexpr std::int16_t largest = 1023;

/*!
 * The posterior of one column, as an edge meets it.
 *
 * `values` holds the column's Z values twice in a row, so that any cyclic shift of it is one
 * stretch of memory. The value for check k is at offset + k.
 */
struct Column {
    std::int16_t* values;
    int offset;
};

/// Updates the checks of one row and the posteriors of its columns, which are written back at
/// offset 0. \p messages holds what each check last told each column. Returns how many checks the
/// signs of their inputs did not satisfy.
int update_row(const Column* columns, int edges, int size, std::int16_t* messages);

/// Whether the signs of the posteriors satisfy every check of the row.
bool is_satisfied(const Column* columns, int edges, int size);

} // namespace gr::underlay::ldpc::min_sum
