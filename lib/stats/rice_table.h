// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stats/kernels.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <complex>
#include <cstdint>
#include <functional>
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

/// Where such a gain lies between a pure error and a pure estimate. With s the error's deviation,
/// position = |estimate| / (|estimate| + 2 s) and unit = s (|estimate| + 2 s).
/// The law of (gain - |estimate|^2) / unit depends on the position alone.
struct RicePoint {
    double position;
    double unit;

    /// That of the gain X^2, for the Rice law of parameter `a`.
    static RicePoint of_rice(double a);
};

/// Four functions of the Rice parameter, as piecewise polynomials in RicePoint::position that
/// interpolate them at Chebyshev nodes, to about 1e-8. A piece is computed when it is first used.
/// Thread-safe.
class RiceTable {
public:
    using Values = std::array<double, 4>;
    using Function = std::function<Values(double a)>;

    /// `function` is smooth on both sides of the Rice parameter `knee`.
    RiceTable(double knee, Function function);

    /// Calls use(index, |estimate|^2, RicePoint::unit, values) for each gain.
    template <class Use>
    void look_up(const Estimates& gains, Use use) const {
        Batch batch; // NOLINT(*-member-init): evaluate() writes what is read
        for (std::size_t first = 0; first < gains.size; first += batch_size) {
            const std::size_t count = std::min(batch_size, gains.size - first);
            evaluate({gains.estimate + first, gains.error_variance + first, count}, batch);
            for (std::size_t i = 0; i < count; ++i) {
                use(first + i, batch.estimated_gain[i], batch.unit[i], batch.values[i]);
            }
        }
    }

private:
    static constexpr int pieces_a_side = 24; // sets the accuracy; d_ready has room for 32
    static constexpr int order = kernels::order;
    static constexpr std::size_t batch_size = 128; // a Batch of 7 kB stays in the first-level cache
    using Piece = std::array<Values, order>;

    struct Batch {
        std::array<double, batch_size> estimated_gain;
        std::array<double, batch_size> unit;
        std::array<double, batch_size> place; ///< the piece's index, and the way through it
        std::array<Values, batch_size> values;
    };

    void evaluate(const Estimates& gains, Batch& batch) const;
    void fill(int index) const;

    Function d_function;
    double d_knee;
    alignas(64) mutable std::array<Piece, std::size_t{2} * pieces_a_side> d_pieces{};
    mutable std::atomic<std::uint64_t> d_ready{0}; ///< one bit for each piece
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
