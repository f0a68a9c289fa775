// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/symbol_timing.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {
namespace {

constexpr float least_echo = 0.02F; // of the strongest
constexpr float fading_per_slot = 0.95F;
constexpr float least_gain = 0.02F; // in share of power times samples, for which to move

} // namespace

SymbolTiming::SymbolTiming(const Frame& frame)
    : d_frame(frame), d_echoes(frame.users(), Eigen::ArrayXf::Zero(frame.fft_size())) {}

void SymbolTiming::reset() {
    for (Eigen::ArrayXf& echoes : d_echoes) {
        echoes.setZero();
    }
}

void SymbolTiming::observe(int user, const Eigen::ArrayXf& profile) {
    if (4 * d_frame.fft_size() > d_frame.cyclic_prefix() * d_frame.subcarriers()) {
        return; // The band is too narrow to resolve delays within the prefix.
    }
    Eigen::ArrayXf sorted = profile;
    const auto median = sorted.begin() + sorted.size() / 2;
    std::nth_element(sorted.begin(), median, sorted.end());
    const float noise = *median / std::log(2.0F);
    const float chance_peak = std::log(static_cast<float>(profile.size()));
    const float peak = profile.maxCoeff();
    const float clear_peak = (chance_peak + 14) * noise;
    if (!(peak > clear_peak)) {
        return;
    }
    const float threshold = std::max((chance_peak + 6) * noise, least_echo * peak);
    const Eigen::ArrayXf echoes = (profile > threshold).select(profile, 0.0F);
    const float weight = std::max(0.25F, 1 - 2 * clear_peak / peak);
    d_echoes[user] = (1 - weight) * d_echoes[user] + (weight / echoes.sum()) * echoes;
}

// Minimises the sum of each echo's share times its distance from the prefix. That is convex, so
// the window moves a sample at a time for as long as more comes in than goes out.
int SymbolTiming::adjust() {
    const int size = d_frame.fft_size();
    const int prefix = d_frame.cyclic_prefix();
    Eigen::ArrayXf all = Eigen::ArrayXf::Zero(size);
    for (Eigen::ArrayXf& echoes : d_echoes) {
        all += echoes;
        echoes = (echoes * fading_per_slot - 1e-9F).max(0.0F);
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
