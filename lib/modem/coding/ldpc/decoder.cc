// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/ldpc/decoder.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::ldpc {
namespace {

// Decoding has stalled if so many iterations leave more than this share of the unsatisfied checks.
// With only a few left, their number says little.
constexpr int progress_iterations = 3, few_checks = 24;
constexpr double least_progress = 0.98;

std::int16_t quantised(float llr) {
    const float steps = llr * min_sum::steps_per_unit;
    const float limit = min_sum::largest;
    return static_cast<std::int16_t>(std::clamp(steps + std::copysign(0.5F, steps), -limit, limit));
}

} // namespace

bool Decoder::decode(const Code& code, const float* llrs, std::size_t count, int max_iterations,
                     std::uint8_t* information) {
    load(code, llrs, static_cast<int>(count));
    bool found = false;
    std::array<int, progress_iterations> earlier{};
    for (int iteration = 0; iteration < max_iterations && !found; ++iteration) {
        const int unsatisfied = iterate();
        found = is_codeword();
        int& before = earlier[iteration % progress_iterations];
        if (d_gives_up && iteration >= progress_iterations &&
            unsatisfied > least_progress * before && unsatisfied > few_checks) {
            break;
        }
        before = unsatisfied;
    }
    for (int first = 0; first < code.info_bits(); first += d_size) {
        const int index = first / d_size, used = std::min(d_size, code.info_bits() - first);
        const std::int16_t* values = column(index) + d_size - d_rotations[index];
        std::transform(values, values + used, information + first,
                       [](std::int16_t value) { return value < 0; });
        // A bit about which nothing is known reads as 0, and all zeros satisfy every check.
        found = found && std::find(values, values + used, 0) == values + used;
    }
    return found;
}

void Decoder::load(const Code& code, const float* llrs, int count) {
    d_size = code.lifting_size();
    d_padded_size = (d_size + min_sum::lanes - 1) / min_sum::lanes * min_sum::lanes;
    d_stride = 2 * d_padded_size;
    const int rows =
        std::max(Code::core_rows, (count + d_size - 1) / d_size - code.systematic_columns());
    const int columns = code.systematic_columns() + rows;
    d_rotations.assign(columns, 0);
    d_posteriors.resize(columns * d_stride);
    for (int index = 0; index < columns; ++index) {
        const int first = index * d_size;
        const bool is_systematic = index < code.systematic_columns();
        const int unknown =
            is_systematic ? std::clamp(code.info_bits() - first, 0, d_size) : d_size;
        std::int16_t* values = column(index);
        const int received = std::clamp(count - first, 0, unknown);
        const float* input = llrs + std::min(first, count);
        std::transform(input, input + received, values, quantised);
        std::fill(values + received, values + unknown, 0);
        std::fill(values + unknown, values + d_size, min_sum::largest);
        std::copy_n(values, d_size, values + d_size);
    }

    // A row whose own parity was not sent can tell its bits nothing.
    d_rows.clear();
    std::size_t edges = 0;
    for (int index = 0; index < rows; ++index) {
        const Row& row = code.rows()[index];
        const std::int16_t* parity = column(row.back().column);
        if (d_rows.size() < Code::core_rows ||
            std::any_of(parity, parity + d_size, [](std::int16_t value) { return value != 0; })) {
            d_rows.push_back(&row);
            edges += row.size();
        }
    }
    d_messages.assign(edges * d_padded_size, 0);
}

Decoder::Columns Decoder::columns_of(const Row& row) {
    Columns columns;
    std::transform(row.begin(), row.end(), columns.begin(), [this](Edge edge) {
        const int offset = edge.shift - d_rotations[edge.column];
        return min_sum::Column{column(edge.column), offset < 0 ? offset + d_size : offset};
    });
    return columns;
}

int Decoder::iterate() {
    int unsatisfied = 0;
    std::int16_t* messages = d_messages.data();
    for (const Row* row : d_rows) {
        const auto edges = static_cast<int>(row->size());
        unsatisfied += min_sum::update_row(columns_of(*row).data(), edges, d_size, messages);
        messages += edges * d_padded_size;
        for (const Edge& edge : *row) {
            d_rotations[edge.column] = edge.shift;
        }
    }
    return unsatisfied;
}

bool Decoder::is_codeword() {
    return std::all_of(d_rows.begin(), d_rows.end(), [this](const Row* row) {
        return min_sum::is_satisfied(columns_of(*row).data(), static_cast<int>(row->size()),
                                     d_size);
    });
}

} // namespace gr::underlay::ldpc
