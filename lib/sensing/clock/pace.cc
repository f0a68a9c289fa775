// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/clock/pace.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::underlay::phy {
namespace {

constexpr double shortest_noted_delay = 1e-4, longest_noted_delay = 100, delay_resolution = 0.04;
// The most by which a host's clock runs ahead of a radio's.
constexpr double largest_host_drift = 2e-4;

} // namespace

void DelayHistogram::add(double seconds, double weight) {
    const double delay = std::clamp(seconds, shortest_noted_delay, longest_noted_delay);
    const auto bin = static_cast<std::size_t>(
        std::ceil(std::log(delay / shortest_noted_delay) / delay_resolution));
    d_weights.resize(std::max(d_weights.size(), bin + 1));
    d_weights[bin] += weight;
}

std::optional<double> DelayHistogram::quantile(double share) const {
    if (d_weights.empty()) {
        return std::nullopt;
    }
    double beyond = (1 - share) * std::accumulate(d_weights.begin(), d_weights.end(), 0.0);
    std::size_t bin = d_weights.size() - 1;
    for (; bin > 0 && d_weights[bin] <= beyond; --bin) {
        beyond -= d_weights[bin];
    }
    return shortest_noted_delay * std::exp(static_cast<double>(bin) * delay_resolution);
}

void Pace::note_samples(double begin, double end, double now) {
    const double offset =
        std::min(now - end, d_offset.value_or(now - end) + largest_host_drift * (end - begin));
    d_tied_at = d_offset ? d_tied_at : begin;
    d_offset = offset;
    d_samples.add(now - offset - begin, end - begin);
}

void Pace::note_grant(double end, double now) {
    // A grant that waited for the station to start, or is of another clock, says nothing of its
    // pace.
    if (d_offset && end >= d_tied_at && std::abs(now - *d_offset - end) < longest_noted_delay) {
        d_grants.add(now - *d_offset - end, 1);
    }
}

} // namespace gr::underlay::phy
