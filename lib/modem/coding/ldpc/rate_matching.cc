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

/// The information that is sent, and the parity.
std::array<Run, 2> buffer_parts(const Code& code) {
    const int first = punctured_columns * code.lifting_size();
    const int parity = code.systematic_columns() * code.lifting_size();
    return {
        {{first, std::max(code.info_bits() - first, 0)}, {parity, code.codeword_bits() - parity}}};
}

} // namespace

std::vector<Run> buffer_runs(const Code& code, int start, int length) {
    const auto parts = buffer_parts(code);
    std::vector<Run> runs;
    start %= parts[0].length + parts[1].length;
    for (std::size_t turn = 0; length > 0; ++turn) {
        const Run& part = parts[turn % 2];
        if (start < part.length) {
            runs.push_back({part.first + start, std::min(part.length - start, length)});
            length -= runs.back().length;
        }
        start = std::max(start - part.length, 0);
    }
    return runs;
}

int reach(const std::vector<Run>& runs) {
    int end = 0;
    for (const Run& run : runs) {
        end = std::max(end, run.first + run.length);
    }
    return end;
}

RateMatching::RateMatching(const Code& code, int length, int redundancy_version,
                           int bits_per_symbol)
    : d_positions(check::in_range("length", length, 1, longest_transmission)) {
    check::in_range("redundancy_version", redundancy_version, 0, 3);
    check::in_range("bits_per_symbol", bits_per_symbol, 1, 10);
    check::that(length % bits_per_symbol == 0, "length must be a multiple of bits_per_symbol");
    const auto [information, parity] = buffer_parts(code);
    const int k0 = first_columns[code.base_graph() - 1][redundancy_version] * code.lifting_size();
    const int start =
        std::min(k0, information.length) + std::max(information.first + k0 - parity.first, 0);
    const int symbols = length / bits_per_symbol;
    int index = 0;
    for (const Run& run : buffer_runs(code, start, length)) {
        for (int position = run.first; position < run.first + run.length; ++position, ++index) {
            d_positions[index % symbols * bits_per_symbol + index / symbols] = position;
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
