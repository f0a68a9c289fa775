// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/scaled_problem.h"

#include <hwy/aligned_allocator.h>

#include <cstdint>
#include <utility>
#include <vector>

namespace gr::underlay::solver {

/// The range in which a cone constraint's norm is taken to lie, as a share of the limit.
struct NormRange {
    double low = 0;
    double high = 1;
};

/// The data of the vector kernels: (K, stride) tables in single precision, free of units.
///
/// An entry's power is a fraction x of the most that it could have if it were alone. It then earns
/// weight * log(1 + snr * x), takes budget * x of its user's budget, and takes
/// linear * x + quadratic * x^2 of a constraint. Rows are padded with entries whose snr is 0.
class Tables {
public:
    static constexpr int max_lanes = 16; // the floats in the widest vector, that of AVX-512

    explicit Tables(const ScaledProblem& problem)
        : users(problem.users), limits(problem.limits()),
          stride((problem.subcarriers + max_lanes - 1) / max_lanes * max_lanes),
          size(static_cast<std::size_t>(users) * stride) {
        for (const ScaledConstraint& constraint : problem.scaled)
            curved = curved || constraint.norm() == Norm::l2;
        const std::size_t all_rows = static_cast<std::size_t>(problem.rows() + 3) * stride;
        const std::size_t tables = 6 + static_cast<std::size_t>(limits) * (curved ? 2 : 1);
        // Tables of a power of two in size would otherwise all compete for the same sets of the
        // cache.
        constexpr std::size_t gap = std::size_t{5} * max_lanes, parts = 11;
        d_memory = hwy::AllocateAligned<float>(parts * gap + tables * size + all_rows +
                                               6 * std::size_t(stride));
        if (!d_memory)
            throw std::bad_alloc();
        float* next = d_memory.get();
        const auto take = [&next](std::size_t count) {
            return std::exchange(next, next + count + gap);
        };
        for (float** table : {&snr, &inverse_snr, &budget, &value, &fraction, &share})
            *table = take(size);
        linear = take(limits * size);
        quadratic = curved ? take(limits * size) : linear;
        work = take(all_rows);
        best = take(stride);
        scratch = take(5 * std::size_t(stride));
    }

    std::size_t at(int row, int subcarrier = 0) const {
        return static_cast<std::size_t>(row) * stride + subcarrier;
    }

    /// A user is a candidate for a subcarrier if its value is within this share of the best. The
    /// fewer subcarriers a user has, the further one of them moves its price. With the least width
    /// throughout, seeded problems lost up to 0.2%; a greater one takes longer.
    float shortlist_width() const {
        constexpr float per_load = 0.5F, least = 0.02F, most = 0.3F;
        return std::clamp(per_load * float(users) / float(stride), least, most);
    }

    int users, limits, stride;
    std::size_t size;
    bool curved = false; ///< whether `quadratic` is in use

    float *snr{}, *inverse_snr{}, *budget{};
    float *linear{}, *quadratic{}; ///< one table for each constraint

    // Results at the latest prices.
    float* value{}; ///< earnings less cost; for an idle entry, from -1 (barred) to 0 (on the edge)
    float* fraction{}; ///< the best x
    float* share{};    ///< the part of its subcarrier that the entry holds, not normalised
    float* best{};     ///< (stride,) the largest value on each subcarrier

    float* work{};    ///< K + limits + 3 rows
    float* scratch{}; ///< 5 rows

    /// What a user's vector of entries held at the latest prices.
    enum class State : std::uint8_t {
        blank,  ///< values of -1, and zeros in `share` and `work`
        priced, ///< true values
        sharing ///< true values, and a share of some subcarrier
    };
    std::vector<State> states;    ///< (K, vectors)
    std::vector<int> live_starts; ///< (K + limits, vectors): where the sharing vectors start
    std::vector<int> contenders;  ///< (vectors,) scratch
    std::vector<int> live_counts; ///< (K + limits,)

private:
    hwy::AlignedFreeUniquePtr<float[]> d_memory;
};

} // namespace gr::underlay::solver
