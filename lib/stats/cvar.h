// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stats/rice_table.h"

namespace gr::underlay::stats {

/// Writes each gain's conditional value at risk (Rockafellar and Uryasev, 2000): E[g | g > q],
/// where g exceeds q with the probability `outage`. It is subadditive, so the sum of power times
/// this value bounds the interference's quantile under any dependence. Thread-safe.
void write_cvar(const Estimates& gains, double outage, double* out);

} // namespace gr::underlay::stats
