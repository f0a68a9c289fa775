// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/ldpc/decoder.h"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace gr::underlay::ldpc {
namespace {

// Decoding is too slow once the unsatisfied checks lie more than so many standard deviations above
// a line that falls by a share of their first number in each iteration. The share is less with more
// rows, because wrong parity bits leave some checks unsatisfied to the end. On blocks from the
// simulated link, these values save 20 to 40% of the work, and lose about 1% of those
// that would decode.
constexpr double least_progress = 0.037, progress_excused_per_row = 0.00075;
constexpr double progress_deviations = 1.5;

bool is_too_slow(int first, int unsatisfied, int iteration, std::size_t rows) {
    const double progress = least_progress - progress_excused_per_row * static_cast<double>(rows);
    return unsatisfied >
           (1 - progress * iteration) * first + progress_deviations * std::sqrt(first);
}

/// Rows with fewer of the two punctured columns come first, and of those the shorter ones. They
/// have most to tell at the start, which saves 6% of the iterations.
bool is_earlier_row(const Row* a, const Row* b) {
    const auto rank = [](const Row* row) {
        const int punctured = ((*row)[0].column < 2 ? 1 : 0) + ((*row)[1].column < 2 ? 1 : 0);
        return std::tuple(punctured, row->size(), row);
    };
    return rank(a) < rank(b);
}

} // namespace

bool Decoder::decode(const Code& code, const float* llrs, std::size_t count, int max_iterations,
                     std::uint8_t* information) {
    const min_sum::Block block = load(code, llrs, static_cast<int>(count));
    int first = 0;
    for (int iteration = 0; iteration < max_iterations; ++iteration) {
        const int unsatisfied = min_sum::iterate(block, iteration == 0);
        if (min_sum::is_codeword(block) && min_sum::decide(block, code.info_bits(), information)) {
            return true;
        }
        first = iteration == 0 ? unsatisfied : first;
        if (d_gives_up && is_too_slow(first, unsatisfied, iteration, d_rows.size())) {
            break;
        }
    }
    min_sum::decide(block, code.info_bits(), information);
    return false;
}

min_sum::Block Decoder::load(const Code& code, const float* llrs, int count) {
    const int size = code.lifting_size();
    const int vectors = (size + min_sum::lanes - 1) / min_sum::lanes;
    const int stride = (vectors + 1) * min_sum::lanes;
    const int rows =
        std::max(Code::core_rows, (count + size - 1) / size - code.systematic_columns());
    const int columns = code.systematic_columns() + rows;
    d_rotations.resize(columns);
    d_posteriors.resize(std::max<std::size_t>(d_posteriors.size(), columns * (vectors + 1)));
    auto* const posteriors = reinterpret_cast<std::int8_t*>(d_posteriors.data());
    min_sum::Block block{size, stride, posteriors, d_rotations.data(), nullptr, d_rows};
    min_sum::load(code, llrs, count, columns, block);

    // A row whose own parity was not sent can tell its bits nothing.
    d_rows.clear();
    std::size_t edges = 0;
    for (int index = 0; index < rows; ++index) {
        const Row& row = code.rows()[index];
        const std::int8_t* parity = posteriors + row.back().column * stride;
        if (index < Code::core_rows ||
            std::any_of(parity, parity + size, [](std::int8_t value) { return value != 0; })) {
            d_rows.push_back(&row);
            edges += row.size();
        }
    }
    std::sort(d_rows.begin(), d_rows.end(), is_earlier_row);
    d_messages.resize(std::max(d_messages.size(), edges * vectors));
    block.messages = reinterpret_cast<std::int8_t*>(d_messages.data());
    return block;
}

} // namespace gr::underlay::ldpc
