// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/outer_loop.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::scheduling {
namespace {

// With little time for retransmissions, the target is lowered until this share of the blocks would
// fail in all their attempts.
constexpr double residual_errors = 1e-3;
// The margin then wanders by about 0.2 dB, and covers 3 dB in some 60 slots.
constexpr double margin_step_db = 0.1;
// Errors in one slot have a common cause, so more of them say little more.
constexpr double most_steps_per_slot = 2;
// At the start, cover the error of the receiver's estimates.
constexpr double first_margin_db = 0.5, least_margin_db = -3, most_margin_db = 20;
// A tenfold lower target needs about this much more.
constexpr double db_per_decade = 1.2;
// A jammer can drive the margin so high that nothing is sent, and no block could lower it again.
// After so many slots without an error, its excess over an ordinary margin decays at this rate.
constexpr std::int64_t recovery_after_slots = 100;
constexpr double ordinary_margin_db = 6, recovery_rate = 0.02;

} // namespace

OuterLoop::OuterLoop(int retransmissions)
    : d_target(
          std::min(block_error_target, std::pow(residual_errors, 1.0 / (retransmissions + 1)))),
      d_margin_db(first_margin_db + db_per_decade * std::log10(block_error_target / d_target)) {}

void OuterLoop::update(int blocks, int errors) {
    d_clean_slots = errors > 0 ? 0 : d_clean_slots + 1;
    if (d_clean_slots > recovery_after_slots) {
        d_margin_db -= recovery_rate * std::max(d_margin_db - ordinary_margin_db, 0.0);
    }
    if (blocks > 0) {
        const double steps =
            (errors - d_target * blocks) / std::max(blocks / most_steps_per_slot, 1.0);
        d_margin_db =
            std::clamp(d_margin_db + margin_step_db * steps, least_margin_db, most_margin_db);
    }
}

} // namespace gr::underlay::scheduling
