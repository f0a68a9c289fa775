// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/channel_profile.h"

#include "frame/limits.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {
namespace {

/// The mean of the terms holds 16 soundings, which follows a changing channel. Below the noise it
/// holds more, about four times the ratio of noise to signal, up to 128.
constexpr double quick_share = 1.0 / 16, slow_share = 1.0 / 128, share_per_snr = 0.25;
/// The delays change more slowly than the terms' powers, so their mean holds twice as many.
constexpr double delay_memory_ratio = 2;
/// A delay counts towards the mean delay by what it has above this many deviations of the noise.
constexpr float delay_deviations = 2.5F;

/// A response this many times below what was learnt has changed, and a channel is this many times
/// above the terms beyond the prefix. Rayleigh fading passes that with the probability exp(-10).
constexpr double change_ratio = 10;
/// For believing in a channel, over all the terms within the prefix together.
constexpr double profile_significance = 6;

/// For a mode of the shape. A false one has little power, but takes as much time as any.
constexpr double mode_significance = 5;
/// A term gets at least this share of the power of the stronger of its neighbours, since it may
/// have been in a fade for as long as the mean remembers.
constexpr double neighbour_share = 0.1;
/// So many terms after the last significant one are kept too. Their power falls quickly.
constexpr Eigen::Index hidden_terms = 2;
/// Bounds the time of smoothing, which grows with the square of the modes.
constexpr std::size_t most_shape_modes = 128;

/// The orthonormal DCT's vectors, each times the root of its power, for the strongest \p powers.
void choose_modes(const Eigen::ArrayXd& powers, std::vector<smoother_kernels::Mode>& modes) {
    using smoother_kernels::Mode;
    const auto count = static_cast<int>(powers.size());
    modes.clear();
    for (int term = 0; term < count; ++term) {
        if (powers[term] > 0) {
            modes.push_back({term, std::sqrt(powers[term] * (term == 0 ? 1 : 2) / count)});
        }
    }
    if (modes.size() > most_shape_modes) {
        std::stable_sort(modes.begin(), modes.end(),
                         [&](Mode a, Mode b) { return powers[a.term] > powers[b.term]; });
        modes.resize(most_shape_modes);
        std::sort(modes.begin(), modes.end(), [](Mode a, Mode b) { return a.term < b.term; });
    }
}

} // namespace

ChannelProfile::ChannelProfile(const Frame& frame)
    : d_frame(frame), d_delays(Eigen::ArrayXf::Zero(frame.fft_size())),
      d_terms(Eigen::ArrayXd::Zero(frame.subcarriers())) {}

double ChannelProfile::window_angle(std::int64_t offset) const {
    return 2 * M_PI * static_cast<double>(offset % d_frame.fft_size()) / d_frame.fft_size();
}

// The circular mean of the delays that stand out. Far below the noise that is much steadier than
// the correlation of neighbouring subcarriers, to which all delays add their noise.
void ChannelProfile::learn_delay(const Eigen::ArrayXf& profile, std::int64_t offset) {
    const int size = d_frame.fft_size();
    Eigen::ArrayXf shares = profile / (profile.sum() + silence_power);
    std::rotate(shares.begin(), shares.begin() + (size - offset % size) % size, shares.end());
    d_soundings = std::min(d_soundings + 1, delay_memory_ratio * d_memory);
    d_delays += (shares - d_delays) / static_cast<float>(d_soundings);

    Eigen::ArrayXf sorted = d_delays;
    const auto median = sorted.begin() + size / 2;
    std::nth_element(sorted.begin(), median, sorted.end());
    const float threshold = *median * (1 + delay_deviations / std::sqrt(d_soundings));
    std::complex<double> sum;
    for (int delay = 0; delay < size; ++delay) {
        if (d_delays[delay] > threshold) {
            sum += std::polar<double>(d_delays[delay] - threshold, -2 * M_PI * delay / size);
        }
    }
    d_angle = sum != 0.0 ? std::arg(sum) : d_angle;
}

// An exponential mean with inverse-variance weights, since the sounding power may vary. It restarts
// when the response has become much weaker.
void ChannelProfile::learn_terms(const Eigen::ArrayXd& observed, double noise) {
    const double signal = std::max(d_terms.mean(), 0.0);
    if (observed.mean() * change_ratio < signal + noise) {
        d_weight = 0;
    }
    const double own_weight = 1 / std::pow((d_weight > 0 ? signal : observed.mean()) + noise, 2);
    const double least_share = std::clamp(share_per_snr * signal / noise, slow_share, quick_share);
    d_memory = 1 / least_share;
    d_weight = (1 - least_share) * d_weight + own_weight;
    const double share =
        std::max(own_weight / d_weight, std::min(least_share, signal / (signal + noise)));
    d_terms = (1 - share) * d_terms + share * (observed - noise);
    d_variance = std::pow(1 - share, 2) * d_variance + std::pow(share * noise, 2);
    d_largest_part = std::max((1 - share) * d_largest_part, share * noise);

    const Eigen::Index last = d_terms.size() - 1;
    const Eigen::ArrayXd seen = significant(mode_significance);
    Eigen::ArrayXd powers = seen;
    powers.head(last) = powers.head(last).max(neighbour_share * seen.tail(last));
    powers.tail(last) = powers.tail(last).max(neighbour_share * seen.head(last));
    // A term among those that stand out may hold as much power as the noise hides.
    Eigen::Index reach = smooth_terms();
    while (reach > 0 && seen[reach - 1] == 0) {
        --reach;
    }
    reach = reach > 0 ? std::min(reach + hidden_terms, last + 1) : 0;
    powers.head(reach) = powers.head(reach).max(d_terms.head(reach)).max(std::sqrt(d_variance));
    choose_modes(powers, d_shape.modes);
    d_sure_terms = find_sure_terms();
}

// Those of a channel within the prefix.
Eigen::Index ChannelProfile::smooth_terms() const {
    return 2 + d_terms.size() * d_frame.cyclic_prefix() / d_frame.fft_size();
}

// exp(-i angle bin) on each subcarrier.
void ChannelProfile::make_ramp(double angle, std::vector<gr_complex>& phasors) const {
    const int count = d_frame.subcarriers();
    const int below = count / 2;
    const std::complex<double> step = std::polar(1.0, -angle);
    std::complex<double> phasor = std::polar(1.0, angle * (below + 1));
    phasors.resize(count);
    for (int n = 0; n < count; ++n) {
        phasor *= n == below ? step * step : step; // over the DC bin
        phasors[n] = static_cast<gr_complex>(phasor);
    }
}

void ChannelProfile::window_turn(std::int64_t offset, std::vector<gr_complex>& phasors) const {
    make_ramp(window_angle(offset), phasors);
}

// Bernstein's bound on a weighted sum of exponentials.
Eigen::ArrayXd ChannelProfile::significant(double significance) const {
    const double threshold =
        std::sqrt(2 * significance * d_variance) + significance * d_largest_part;
    return (d_terms > threshold).select(d_terms, 0.0);
}

Eigen::ArrayXd ChannelProfile::find_sure_terms() const {
    const Eigen::Index count = d_terms.size();
    const Eigen::Index smooth = smooth_terms();
    const Eigen::ArrayXd sure = significant(std::log(smooth) + profile_significance).head(smooth);
    const double beyond = d_terms.tail(count - smooth).mean();
    return sure.maxCoeff() > std::max(0.0, change_ratio * beyond) ? sure : Eigen::ArrayXd();
}

const ChannelShape& ChannelProfile::shape(std::int64_t offset) {
    const double angle = d_angle + window_angle(offset);
    if (d_shape.turn.empty() || angle != d_shape_angle) {
        make_ramp(angle, d_shape.turn);
        d_shape_angle = angle;
    }
    return d_shape;
}

} // namespace gr::underlay::phy
