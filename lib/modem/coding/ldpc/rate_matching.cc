// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/ldpc/rate_matching.h"

#include "frame/checks.h"

#include <algorithm>
#include <array>

namespace gr::underlay::ldpc {
namespace {

constexpr int punctured_columns = 2;
// Table 5.4.2.1-2: the column of the buffer at which each redundancy version starts.
constexpr std::array<std::array<int, 4>, 2> first_columns{{{0, 17, 33, 56}, {0, 13, 25, 43}}};
// Bounds the memory. It is over 600 times the longest codeword.
constexpr int longest_transmission = 1 << 24;

} // namespace

RateMatching::RateMatching(const Code& code, int length, int redundancy_version,
                           int bits_per_symbol)
    : d_positions(check::in_range("length", length, 1, longest_transmission)) {
    check::in_range("redundancy_version", redundancy_version, 0, 3);
    check::in_range("bits_per_symbol", bits_per_symbol, 1, 10);
    check::that(length % bits_per_symbol == 0, "length must be a multiple of bits_per_symbol");
    const int size = code.lifting_size();
    const int buffer_start = punctured_columns * size;
    const int fillers_end = code.systematic_columns() * size;
    int position = buffer_start + first_columns[code.base_graph() - 1][redundancy_version] * size;
    for (int bit = 0; bit < bits_per_symbol; ++bit) {
        for (int sent = bit; sent < length; sent += bits_per_symbol) {
            position = position == code.codeword_bits() ? buffer_start : position;
            position = position < code.info_bits() ? position : std::max(position, fillers_end);
            d_positions[sent] = position++;
        }
    }
}

Bits RateMatching::select(const Bits& codeword) const {
    Bits sent(d_positions.size());
    std::transform(d_positions.begin(), d_positions.end(), sent.begin(),
                   [&](int position) { return codeword[position]; });
    return sent;
}

void RateMatching::combine(const float* received, float* codeword) const {
    for (const int position : d_positions) {
        codeword[position] += *received++;
    }
}

} // namespace gr::underlay::ldpc
