// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scheduling/leakage.h"

namespace gr::underlay::scheduling {

/*!
 * The relative standard deviation of a slot's interference about the sum of power times gain.
 *
 * Each subcarrier has exactly the granted energy, but three things are left:
 *
 * - The cyclic prefixes vary with the data. They average out over symbols and subcarriers.
 * - So do the sidelobes, which average out over symbols alone. They count by their share of the
 *   interference, which is large where the power lies in a notch.
 * - The gains in the guard bands are unknown, the more so the faster they vary with frequency.
 */
double waveform_spread(const Frame& frame, const double* power, const double* gain,
                       Leakage& leakage);

/// The same while nothing is known of the allocation.
double first_spread(int payload_symbols);

} // namespace gr::underlay::scheduling
