// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stats/rice_table.h"

namespace gr::underlay::stats {

/// Writes each gain's conditional value at risk: the mean of the largest share `outage` of its
/// values. Thread-safe.
void write_cvar(const Estimates& gains, double outage, double* out);

} // namespace gr::underlay::stats
