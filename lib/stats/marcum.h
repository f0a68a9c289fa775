// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::underlay::stats {

/// Marcum's Q1(a, b) = P(X > b) for the Rice law of rice.h, with a, b >= 0, to 1e-12 relative down
/// to results of 1e-300.
///
/// Boost's non_central_chi_squared is the same law, but its series lengthens with a. In Boost 1.74
/// it throws at a = 1e6 (a case of tests/reference/marcum.json), and its inverse took 15 times as
/// long as this one at a = 3, and 900 times at a = 1,000.
double marcum_q(double a, double b);

/// The b at which Q1(a, b) = q, for a >= 0 and q in [0, 1].
double marcum_q_inverse(double a, double q);

} // namespace gr::underlay::stats
