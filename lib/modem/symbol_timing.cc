// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/symbol_timing.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {
namespace {

/// Of the strongest echo. Weaker ones are left out, since most are the sidelobes of stronger ones.
constexpr float least_echo = 0.02F;
/// A forgetting factor: the echoes of a user who is no longer heard fade in about 20 slots.
constexpr float fading_per_slot = 0.95F;
/// Subtracted in each slot, so that old echoes reach 0 and do not become slow, denormal numbers.
constexpr float faded_echo = 1e-9F;
/// The least share of power that a move by one sample must bring closer. It stops jitter.
constexpr float least_gain = 0.02F;

// Noise exceeds log(delays) + s times its mean somewhere in a profile with the probability exp(-s).
// A false profile could move the window far, so its test is stricter than that of a further echo.
constexpr float peak_significance = 14;
constexpr float echo_significance = 6;
/// A profile that is barely significant is averaged over four slots; a strong one counts at once.
constexpr float least_profile_weight = 0.25F;
/// With fewer resolvable delays in the prefix, one path's main lobe fills most of it.
constexpr int least_resolved_delays = 4;

} // namespace

SymbolTiming::SymbolTiming(const Frame& frame)
    : d_frame(frame), d_echoes(frame.users(), Eigen::ArrayXf::Zero(frame.fft_size())) {}

void SymbolTiming::reset() {
    for (Eigen::ArrayXf& echoes : d_echoes) {
        echoes.setZero();
    }
}

void SymbolTiming::observe(int user, const Eigen::ArrayXf& profile) {
    if (least_resolved_delays * d_frame.fft_size() >
        d_frame.cyclic_prefix() * d_frame.subcarriers()) {
        return; // The band is too narrow to resolve delays within the prefix.
    }
    Eigen::ArrayXf sorted = profile;
    const auto median = sorted.begin() + sorted.size() / 2;
    std::nth_element(sorted.begin(), median, sorted.end());
    const float noise = *median / std::log(2.0F); // the mean of an exponential law
    const float chance_peak = std::log(static_cast<float>(profile.size()));
    const float peak = profile.maxCoeff();
    const float clear_peak = (chance_peak + peak_significance) * noise;
    if (!(peak > clear_peak)) {
        return;
    }
    const float threshold = std::max((chance_peak + echo_significance) * noise, least_echo * peak);
    const Eigen::ArrayXf echoes = (profile > threshold).select(profile, 0.0F);
    const float weight = std::max(least_profile_weight, 1 - 2 * clear_peak / peak);
    d_echoes[user] = (1 - weight) * d_echoes[user] + (weight / echoes.sum()) * echoes;
}

// The cost is convex in the window's position. So the window moves a sample at a time, for as long
// as the echoes ahead of it outweigh those behind it.
int SymbolTiming::adjust() {
    const int size = d_frame.fft_size();
    const int prefix = d_frame.cyclic_prefix();
    Eigen::ArrayXf all = Eigen::ArrayXf::Zero(size);
    for (Eigen::ArrayXf& echoes : d_echoes) {
        all += echoes;
        echoes = (echoes * fading_per_slot - faded_echo).max(0.0F);
    }
    const auto at = [&](int delay) { return all[(delay + 2 * size) % size]; };
    const int reach = (size - prefix - 1) / 2;
    float early = 0;
    float late = 0;
    for (int distance = 1; distance <= reach; ++distance) {
        early += at(-distance);
        late += at(prefix + distance);
    }
    const int step = late > early ? 1 : -1;
    const int leading_edge = step > 0 ? prefix : 0;
    const int trailing_edge = prefix - leading_edge;
    float ahead = std::max(early, late);
    float behind = std::min(early, late) + at(trailing_edge);
    int shift = 0;
    while (std::abs(shift) < reach && ahead - behind > least_gain) {
        shift += step;
        ahead -= at(leading_edge + shift);
        behind += at(trailing_edge + shift);
    }
    if (shift != 0) {
        for (Eigen::ArrayXf& echoes : d_echoes) {
            std::rotate(echoes.begin(), echoes.begin() + (shift + size) % size, echoes.end());
        }
    }
    return shift;
}

} // namespace gr::underlay::phy
