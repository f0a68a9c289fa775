// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/error_record.h"

#include <algorithm>

namespace gr::underlay::tracking {
namespace {

// Long enough to tell forecasts apart that differ by 1 dB, and short enough to leave one that
// fails.
constexpr double loss_memory = 40;

} // namespace

void ErrorRecord::add(const kernels::AmplitudeErrors& errors, double scale) {
    d_scale.add(errors.over_claim);
    const double rate = 1 / std::clamp(static_cast<double>(d_scale.count()), 1.0, loss_memory);
    d_loss += rate * (std::min(1.0, errors.made / (scale * scale)) - d_loss);
}

} // namespace gr::underlay::tracking
