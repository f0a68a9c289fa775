// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <complex>
#include <functional>
#include <limits>
#include <list>
#include <memory>
#include <mutex>
#include <utility>

namespace gr::underlay::stats {

/// A view of gains |estimate + error|^2, where each error is circular Gaussian.
struct Estimates {
    const std::complex<double>* estimate;
    const double* error_variance;
    std::size_t size;
};

/// Where a gain |estimate + error|^2 lies between pure error (0) and a pure estimate (1).
/// Its law, in units of the error variance, depends on nothing else.
struct RicePoint {
    RicePoint() = default;
    RicePoint(double estimated_gain, double error_variance) {
        const double amplitude = std::sqrt(estimated_gain);
        const double deviation = std::sqrt(error_variance);
        const double extent = amplitude + 2 * deviation;
        position = amplitude / (extent + std::numeric_limits<double>::min());
        unit = deviation * extent;
    }

    /// The gain X^2 for the Rice law of parameter `a`.
    static RicePoint of_rice(double a) { return {a * a, 2}; }

    /// The parameter of the Rice law at a position.
    static double rice_parameter(double position) {
        return std::sqrt(8.0) * position / (1 - position);
    }

    double position;
    double unit; ///< in proportion to the gain's standard deviation, at both ends
};

/// Calls use(index, estimated gain, point) for each gain. Points are found in batches, so that
/// their square roots run in parallel and do not hold up the table.
template <class Use>
void for_each_point(const Estimates& gains, Use use) {
    constexpr std::size_t batch = 64;
    std::array<double, batch> estimated; // NOLINT(*-member-init): written before it is read
    std::array<RicePoint, batch> points; // NOLINT(*-member-init)
    const auto* parts = reinterpret_cast<const double*>(gains.estimate);
    for (std::size_t first = 0; first < gains.size; first += batch) {
        const std::size_t count = std::min(batch, gains.size - first);
        for (std::size_t i = 0; i < count; ++i) {
            const double* part = parts + 2 * (first + i);
            estimated[i] = part[0] * part[0] + part[1] * part[1];
            points[i] = RicePoint(estimated[i], gains.error_variance[first + i]);
        }
        for (std::size_t i = 0; i < count; ++i) {
            use(first + i, estimated[i], points[i]);
        }
    }
}

/// Four functions of the Rice parameter, as piecewise polynomials in RicePoint::position that
/// are good to about 1e-9. A piece is computed when it is first used. Thread-safe.
class RiceTable {
public:
    using Values = std::array<double, 4>;
    using Function = std::function<Values(double a)>;

    /// `function` is smooth on both sides of the Rice parameter `knee`.
    RiceTable(double knee, Function function);

    Values at(double position) const {
        const double below = position * d_pieces_per_unit_below;
        const double above = pieces_a_side + (position - d_knee) * d_pieces_per_unit_above;
        // The minimum also catches a NaN, from gains beyond the range of a double.
        const double place = std::min(2 * pieces_a_side - 1e-9, position < d_knee ? below : above);
        const int index = static_cast<int>(place);
        if (!d_ready[index].load(std::memory_order_acquire)) {
            fill(index);
        }
        const Piece& piece = d_pieces[index];
        const double x = place - index - 0.5;
        Values sum = piece[order - 1];
        for (int power = order - 2; power >= 0; --power) {
            for (std::size_t i = 0; i < sum.size(); ++i) {
                sum[i] = sum[i] * x + piece[power][i];
            }
        }
        return sum;
    }

private:
    static constexpr int pieces_a_side = 24;
    static constexpr int order = 6;
    using Piece = std::array<Values, order>;

    void fill(int index) const;

    Function d_function;
    double d_knee;
    double d_pieces_per_unit_below;
    double d_pieces_per_unit_above;
    mutable std::array<Piece, 2 * pieces_a_side> d_pieces{};
    mutable std::array<std::atomic<bool>, 2 * pieces_a_side> d_ready{};
    mutable std::mutex d_mutex;
};

/// The tables of one family that were used last, by their probability. Thread-safe.
class RiceTableCache {
public:
    using Table = std::shared_ptr<const RiceTable>;

    explicit RiceTableCache(Table (*make)(double probability)) : d_make(make) {}

    Table get(double probability);

private:
    Table (*d_make)(double);
    std::list<std::pair<double, Table>> d_tables;
    std::mutex d_mutex;
};

} // namespace gr::underlay::stats
