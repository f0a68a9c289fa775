// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::underlay::phy {

/// The most paths of a DelayProfile. It bounds the simulator's work for each symbol.
constexpr int most_profile_paths = 1024;

/// Added to a power before dividing by it, so that silence gives 0 and not NaN. It is negligible
/// for samples scaled to about 1, and its inverse fits a float.
constexpr float silence_power = 1e-30F;

} // namespace gr::underlay::phy
