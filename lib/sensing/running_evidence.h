// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace gr::underlay::phy {

/// Page's cumulative sum. It finds a lasting fault of which each reception shows too little.
class RunningEvidence {
public:
    struct Limits {
        /// What is taken off the evidence of each reception, so that the sum falls for sound ones.
        double allowance;
        /// The sum beyond which there is a fault.
        double threshold;
        /// The sum at the start of a stream, where a fault is likelier than later.
        double head_start;
        /// The largest sum, which bounds how long a fault is remembered.
        double ceiling;
    };

    explicit RunningEvidence(const Limits& limits) : d_limits(limits), d_sum(limits.head_start) {}

    /// Returns whether there is a fault.
    bool add(double evidence) {
        d_sum = std::clamp(d_sum + evidence - d_limits.allowance, 0.0, d_limits.ceiling);
        return d_sum > d_limits.threshold;
    }

    /// Whether the next reception is worth a look.
    bool is_pending() const { return d_sum > d_limits.allowance; }

private:
    Limits d_limits;
    double d_sum;
};

} // namespace gr::underlay::phy
