// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::underlay::stats {

/// Marcum's Q1(a, b) for a, b >= 0, to 1e-12 relative down to results of 1e-300.
double marcum_q(double a, double b);

/// The b at which Q1(a, b) = q, for a >= 0 and q in [0, 1].
double marcum_q_inverse(double a, double q);

} // namespace gr::underlay::stats
