// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/ldpc/decoder.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::ldpc {
namespace {

// Decoding is too slow once the unsatisfied checks lie above a line that falls from their first
// number by this share of it in each iteration, by more than so many standard deviations. Blocks
// recorded in the simulated link gave these values: they lose about 1% of those that would decode.
constexpr double least_progress = 0.03, progress_deviations = 1.5;

bool is_too_slow(int first, int unsatisfied, int iteration) {
    return unsatisfied >
           (1 - least_progress * iteration) * first + progress_deviations * std::sqrt(first);
}

/// False if nothing is known about some bit. It then reads as 0, and all zeros satisfy every check.
bool read_information(const min_sum::Block& block, int info_bits, std::uint8_t* information) {
    bool is_known = true;
    for (int first = 0, index = 0; first < info_bits; first += block.size, ++index) {
        const std::int8_t* values = block.posteriors + index * block.stride;
        const int used = std::min(block.size, info_bits - first);
        const int rotation = block.rotations[index], wrapped = std::min(rotation, used);
        is_known &= min_sum::decide(values + block.size - rotation, wrapped, information + first);
        is_known &= min_sum::decide(values, used - wrapped, information + first + wrapped);
    }
    return is_known;
}

} // namespace

bool Decoder::decode(const Code& code, const float* llrs, std::size_t count, int max_iterations,
                     std::uint8_t* information) {
    const min_sum::Block block = load(code, llrs, static_cast<int>(count));
    int first = 0;
    for (int iteration = 0; iteration < max_iterations; ++iteration) {
        const int unsatisfied = min_sum::iterate(block);
        if (min_sum::is_codeword(block) && read_information(block, code.info_bits(), information)) {
            return true;
        }
        first = iteration == 0 ? unsatisfied : first;
        if (d_gives_up && is_too_slow(first, unsatisfied, iteration)) {
            break;
        }
    }
    read_information(block, code.info_bits(), information);
    return false;
}

min_sum::Block Decoder::load(const Code& code, const float* llrs, int count) {
    const int size = code.lifting_size();
    const int vectors = (size + min_sum::lanes - 1) / min_sum::lanes;
    const int stride = (vectors + 1) * min_sum::lanes;
    const int rows =
        std::max(Code::core_rows, (count + size - 1) / size - code.systematic_columns());
    const int columns = code.systematic_columns() + rows;
    d_rotations.assign(columns, 0);
    d_posteriors.resize(std::max<std::size_t>(d_posteriors.size(), columns * (vectors + 1)));
    auto* const posteriors = reinterpret_cast<std::int8_t*>(d_posteriors.data());
    for (int index = 0; index < columns; ++index) {
        const int first = index * size;
        const bool is_systematic = index < code.systematic_columns();
        const int unknown = is_systematic ? std::clamp(code.info_bits() - first, 0, size) : size;
        const int received = std::clamp(count - first, 0, unknown);
        std::int8_t* values = posteriors + index * stride;
        min_sum::quantise(llrs + std::min(first, count), received, values);
        std::fill(values + received, values + unknown, 0);
        std::fill(values + unknown, values + size, min_sum::largest);
        std::copy_n(values, std::min(size, min_sum::lanes), values + size);
    }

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
    d_messages.resize(std::max(d_messages.size(), edges * vectors));
    auto* const messages = reinterpret_cast<std::int8_t*>(d_messages.data());
    std::fill_n(messages, edges * vectors * min_sum::lanes, 0);
    return {size, stride, posteriors, d_rotations.data(), messages, d_rows};
}

} // namespace gr::underlay::ldpc
