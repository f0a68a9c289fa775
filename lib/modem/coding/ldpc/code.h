// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <climits>
#include <cstdint>
#include <vector>

namespace gr::underlay::ldpc {

/// One bit in each byte.
using Bits = std::vector<std::uint8_t>;

/// Check k of a row includes bit (k + shift) mod Z of this column.
struct Edge {
    int column, shift;
};
using Row = std::vector<Edge>;

/*!
 * The quasi-cyclic LDPC code of 5G NR for one code block: 3GPP TS 38.212, section 5.3.2.
 *
 * Each entry of a base graph stands for a Z x Z identity matrix, shifted cyclically. A codeword
 * is the information, then filler bits of 0, then the parity, in columns of Z bits.
 */
class Code {
public:
    /// The first rows, which fix as many columns of parity. Each later row adds one column.
    static constexpr int core_rows = 4;

    /// \throws std::invalid_argument unless \p base_graph is 1 or 2, and can hold \p info_bits.
    Code(int base_graph, int info_bits);

    int base_graph() const { return d_base_graph; }
    int info_bits() const { return d_info_bits; }
    /// Z.
    int lifting_size() const { return d_size; }
    /// The columns of information and fillers.
    int systematic_columns() const { return d_base_graph == 1 ? 22 : 10; }
    int columns() const { return systematic_columns() + static_cast<int>(d_rows->size()); }
    int codeword_bits() const { return columns() * d_size; }
    /// Codes of one base graph and lifting size share them, for the life of the process.
    const std::vector<Row>& rows() const { return *d_rows; }

    /// The codeword for info_bits() bits. It may end early, though not within \p wanted bits.
    Bits encode(const std::uint8_t* information, int wanted = INT_MAX) const;
    /// The same, in memory that the caller keeps.
    void encode(const std::uint8_t* information, int wanted, Bits& codeword) const;

private:
    int d_base_graph;
    int d_info_bits;
    int d_size = 0;
    const std::vector<Row>* d_rows = nullptr;
};

} // namespace gr::underlay::ldpc
