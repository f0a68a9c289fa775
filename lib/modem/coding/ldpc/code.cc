// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/ldpc/code.h"

#include "frame/checks.h"
#include "modem/coding/ldpc/base_graphs.h"

#include <algorithm>
#include <functional>

namespace gr::underlay::ldpc {
namespace {

// Table 5.3.2-1: the lifting sizes of set i are its first one times a power of two.
constexpr std::array first_lifting_sizes{2, 3, 5, 7, 9, 11, 13, 15};
constexpr int largest_lifting_size = 384;

/// K_b of section 5.2.2: the columns that the information may fill.
int information_columns(int base_graph, int info_bits) {
    if (base_graph == 1) {
        return 22;
    }
    return info_bits > 640 ? 10 : info_bits > 560 ? 9 : info_bits > 192 ? 8 : 6;
}

} // namespace

Code::Code(int base_graph, int info_bits)
    : d_base_graph(check::in_range("base_graph", base_graph, 1, 2)), d_info_bits(info_bits) {
    check::in_range("info_bits", info_bits, 1, systematic_columns() * largest_lifting_size);
    std::size_t set = 0;
    for (std::size_t candidate = 0; candidate < first_lifting_sizes.size(); ++candidate) {
        int size = first_lifting_sizes[candidate];
        while (size * information_columns(base_graph, info_bits) < info_bits) {
            size *= 2;
        }
        if (candidate == 0 || size < d_size) {
            d_size = size;
            set = candidate;
        }
    }
    for (const Entry& entry : base_graph_entries(base_graph)) {
        d_rows.resize(entry.row + 1);
        d_rows.back().push_back({entry.column, entry.shifts[set] % d_size});
    }
}

// Once the first column of parity is known, the last edge of every row but the fourth leads to a
// new column, unshifted. That column is the sum of the row's others.
Bits Code::encode(const std::uint8_t* information, int wanted) const {
    const int wanted_columns = (std::min(wanted, codeword_bits()) + d_size - 1) / d_size;
    const int rows = std::max(core_rows, wanted_columns - systematic_columns());
    Bits codeword((systematic_columns() + rows) * d_size);
    std::copy_n(information, d_info_bits, codeword.begin());
    solve_first_parity(codeword);
    for (int index = 0; index < rows; ++index) {
        if (index == core_rows - 1) {
            continue;
        }
        const Row& row = d_rows[index];
        std::uint8_t* parity = &codeword[row.back().column * d_size];
        for (auto edge = row.begin(); edge != row.end() - 1; ++edge) {
            add_shifted(&codeword[edge->column * d_size], edge->shift, parity);
        }
    }
    return codeword;
}

// In the sum of the core rows, the other parity columns cancel. So do two of the first one's three
// edges, which have the same shift.
void Code::solve_first_parity(Bits& codeword) const {
    Bits sum(d_size);
    int remaining_shift = 0;
    for (int row = 0; row < core_rows; ++row) {
        for (const auto [column, shift] : d_rows[row]) {
            if (column < systematic_columns()) {
                add_shifted(&codeword[column * d_size], shift, sum.data());
            } else if (column == systematic_columns()) {
                remaining_shift ^= shift;
            }
        }
    }
    add_shifted(sum.data(), d_size - remaining_shift, &codeword[systematic_columns() * d_size]);
}

void Code::add_shifted(const std::uint8_t* column, int shift, std::uint8_t* sum) const {
    const int unwrapped = d_size - shift;
    std::transform(sum, sum + unwrapped, column + shift, sum, std::bit_xor<>());
    std::transform(sum + unwrapped, sum + unwrapped + shift, column, sum + unwrapped,
                   std::bit_xor<>());
}

} // namespace gr::underlay::ldpc
