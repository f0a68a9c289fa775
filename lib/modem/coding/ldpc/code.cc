// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/ldpc/code.h"

#include "frame/checks.h"
#include "modem/coding/ldpc/base_graphs.h"

#include <algorithm>
#include <cstring>
#include <mutex>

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

const std::vector<Row>& lifted_rows(int base_graph, std::size_t set, int size) {
    struct Lifted {
        std::once_flag made;
        std::vector<Row> rows;
    };
    static std::array<std::array<Lifted, largest_lifting_size + 1>, 2> all;
    Lifted& lifted = all[base_graph - 1][size];
    std::call_once(lifted.made, [&] {
        for (const Entry& entry : base_graph_entries(base_graph)) {
            lifted.rows.resize(entry.row + 1);
            lifted.rows.back().push_back({entry.column, entry.shifts[set] % size});
        }
    });
    return lifted.rows;
}

/// The columns on which parity depends. Each is held twice in a row, so that a shift is an offset.
class CyclicColumns {
public:
    /// Sums are taken over so many bits at once: four registers of the narrowest vector unit.
    static constexpr int chunk = 64;

    explicit CyclicColumns(int size) : d_size(size), d_stride(2 * size + chunk) {}

    void set(int column, const std::uint8_t* bits) {
        std::uint8_t* const twice = &d_bits[column * d_stride];
        std::fill_n(std::copy_n(bits, d_size, std::copy_n(bits, d_size, twice)), chunk, 0);
    }

    /// Writes the sum over some edges, and spoils up to a chunk after it.
    void sum(const Edge* first, const Edge* last, std::uint8_t* result) const {
        using Part = std::uint64_t __attribute__((vector_size(16)));
        for (int start = 0; start < d_size; start += chunk) {
            std::array<Part, chunk / sizeof(Part)> total{};
            for (const Edge* edge = first; edge != last; ++edge) {
                const std::uint8_t* bits = &d_bits[edge->column * d_stride + edge->shift + start];
                for (std::size_t i = 0; i < total.size(); ++i) {
                    Part part;
                    std::memcpy(&part, bits + i * sizeof part, sizeof part);
                    total[i] ^= part;
                }
            }
            std::memcpy(result + start, total.data(), chunk);
        }
    }

private:
    static constexpr int most_columns = 22 + Code::core_rows;
    int d_size;
    int d_stride;
    std::array<std::uint8_t, most_columns*(2 * largest_lifting_size + chunk)> d_bits;
};

// In the sum of the core rows, the other parity columns cancel. So do two of the first one's three
// edges, which have the same shift.
void solve_first_parity(const Code& code, CyclicColumns& columns, std::uint8_t* parity) {
    const int first_parity = code.systematic_columns();
    std::array<Edge, 22 * Code::core_rows> edges;
    Edge* last = edges.data();
    int remaining_shift = 0;
    for (int row = 0; row < Code::core_rows; ++row) {
        for (const Edge edge : code.rows()[row]) {
            if (edge.column < first_parity) {
                *last++ = edge;
            } else if (edge.column == first_parity) {
                remaining_shift ^= edge.shift;
            }
        }
    }
    for (Edge* edge = edges.data(); edge != last; ++edge) {
        edge->shift += (edge->shift < remaining_shift ? code.lifting_size() : 0) - remaining_shift;
    }
    columns.sum(edges.data(), last, parity);
    columns.set(first_parity, parity);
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
    d_rows = &lifted_rows(base_graph, set, d_size);
}

Bits Code::encode(const std::uint8_t* information, int wanted) const {
    Bits codeword;
    encode(information, wanted, codeword);
    return codeword;
}

// Once the first column of parity is known, the last edge of every row but the fourth leads to the
// next column, unshifted. That column is the sum of the row's others.
void Code::encode(const std::uint8_t* information, int wanted, Bits& codeword) const {
    const int first_parity = systematic_columns();
    const int wanted_columns = (std::min(wanted, codeword_bits()) + d_size - 1) / d_size;
    const int used_rows = std::max(core_rows, wanted_columns - first_parity);
    const int length = (first_parity + used_rows) * d_size;
    codeword.resize(length + CyclicColumns::chunk);
    const auto column = [&](int index) { return &codeword[index * d_size]; };
    std::fill(std::copy_n(information, d_info_bits, column(0)), column(first_parity), 0);
    CyclicColumns columns(d_size);
    for (int index = 0; index < first_parity; ++index) {
        columns.set(index, column(index));
    }
    solve_first_parity(*this, columns, column(first_parity));
    for (int index = 0; index < used_rows; ++index) {
        const Row& row = rows()[index];
        if (index != core_rows - 1) {
            columns.sum(row.data(), &row.back(), column(row.back().column));
        }
        if (index < core_rows - 1) {
            columns.set(row.back().column, column(row.back().column));
        }
    }
    codeword.resize(length);
}

} // namespace gr::underlay::ldpc
