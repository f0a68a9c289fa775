// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <deque>
#include <vector>

namespace gr::underlay::phy {

/// The outcome of the last few slots, which each report repeats so that a lost one leaves no gap.
class EstimateHistory {
public:
    /// The values of `earlier_found` in a report.
    enum Outcome : std::uint8_t { missed, found, not_received };

    /// Newest slot first. The vectors of reals have a row for each slot whose pilots were found.
    struct Rows {
        std::vector<std::int32_t> outcomes;
        std::vector<double> gains, error_variances;
    };

    /// Notes a slot, for now as one without pilots.
    void begin(std::int64_t slot) {
        d_slots.push_front({slot, {}, {}});
        if (d_slots.size() > depth) {
            d_slots.pop_back();
        }
    }

    /// Gives the newest slot its estimate.
    void add(const std::vector<std::complex<float>>& estimate,
             const std::vector<double>& variance) {
        for (const std::complex<double> value : estimate) {
            d_slots.front().gains.push_back(std::norm(value));
        }
        d_slots.front().error_variances = variance;
    }

    /// The slots just before \p slot, but none before the first that was noted.
    Rows before(std::int64_t slot) const {
        Rows rows;
        for (const auto& [number, gains, variances] : d_slots) {
            const std::int64_t gap = slot - number - 1; // left by an overflow
            if (gap < 0 || rows.outcomes.size() + static_cast<std::size_t>(gap) >= depth) {
                break;
            }
            slot = number;
            rows.outcomes.insert(rows.outcomes.end(), gap, not_received);
            rows.outcomes.push_back(gains.empty() ? missed : found);
            rows.gains.insert(rows.gains.end(), gains.begin(), gains.end());
            rows.error_variances.insert(rows.error_variances.end(), variances.begin(),
                                        variances.end());
        }
        return rows;
    }

private:
    // At a loss of 10%, one report in 10,000 is then lost with all its repeats.
    static constexpr std::size_t depth = 3;
    struct Slot {
        std::int64_t number;
        std::vector<double> gains, error_variances;
    };
    std::deque<Slot> d_slots;
};

} // namespace gr::underlay::phy
