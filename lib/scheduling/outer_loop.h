// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::underlay::scheduling {

/// Outer-loop link adaptation (Sampath, Kumar and Holtzman, 1997), as LTE uses it: a margin on one
/// user's SNR that holds its block error rate.
///
/// In each slot, margin_db += step * (errors - target * blocks). The margin is steady where the
/// block error rate equals the target.
class OuterLoop {
public:
    /// Of first attempts. A retransmission brings only what was missing, so a failure costs little
    /// rate, while every success may have had information to spare. A higher target costs delay.
    static constexpr double block_error_target = 0.45;

    /// \param retransmissions how many a block has time for.
    explicit OuterLoop(int retransmissions);

    /// Takes the first attempts that ended in a slot, and those that failed.
    void update(int blocks, int errors);

    double margin_db() const { return d_margin_db; }

private:
    double d_target, d_margin_db;
    std::int64_t d_clean_slots = 0;
};

} // namespace gr::underlay::scheduling
