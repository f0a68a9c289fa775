// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/recording.h"

#include "frame/checks.h"
#include "sensing/sensing_kernels.h"

#include <Eigen/Core>

namespace gr::underlay::phy::lte {
namespace {

// The middle 72 subcarriers need 1.1 MHz; the upper limit is four times LTE's widest rate.
constexpr double least_input_rate = 1.2e6, most_input_rate = 122.88e6;
// No cell is still followed after a longer gap, in seconds.
constexpr double longest_gap = 1;
// A gap spoils so many positions on each side, through the resampler's taps.
constexpr double gap_margin = 16;

int oversampling_for(double input_rate, double bandwidth) {
    check::in_range("sample_rate", input_rate, least_input_rate, most_input_rate);
    if (const auto size = fft_size_at(input_rate)) {
        return *size / base_fft_size;
    }
    const double needed = std::min(bandwidth / Resampler::passband, input_rate);
    return std::max(static_cast<int>(std::ceil(needed / base_sample_rate)), 1);
}

} // namespace

Recording::Recording(double input_rate, double bandwidth, double seconds, bool cancels_spurs)
    : d_input_rate(input_rate), d_oversampling(oversampling_for(input_rate, bandwidth)),
      d_input(std::llround(seconds * input_rate)),
      d_settled(fft_size_at(input_rate) && !cancels_spurs
                    ? 0
                    : std::llround(samples_in(seconds)) * d_oversampling),
      d_spurs(cancels_spurs ? std::make_unique<SpurCanceller>(d_oversampling) : nullptr) {
    restart(0);
}

void Recording::restart(std::int64_t first) {
    d_origin = first;
    d_input.clear();
    d_settled.clear();
    d_gaps.clear();
    if (!fft_size_at(d_input_rate)) {
        d_resampler.emplace(d_input_rate, d_oversampling * base_sample_rate, 0);
    }
    d_input_step = d_oversampling * (d_resampler ? d_resampler->step() : 1.0);
}

bool Recording::append(std::int64_t first, const gr_complex* samples, int count) {
    const std::int64_t next = d_origin + d_input.end();
    const bool continues = d_started && first >= next &&
                           static_cast<double>(first - next) <= longest_gap * d_input_rate;
    if (!continues) {
        restart(first);
    } else if (first > next) {
        d_gaps.emplace_back(position_of(next) - gap_margin, position_of(first) + gap_margin);
        settle();
        d_input.append(nullptr, first - next);
    }
    d_started = true;
    d_input.append(samples, count);
    return continues;
}

void Recording::settle() {
    if (d_resampler) {
        d_resampler->pull(d_input, d_input.end(), d_scratch);
    } else {
        d_scratch.resize(d_spurs ? d_input.end() - d_settled.end() : 0);
        d_input.read(d_settled.end(), static_cast<int>(d_scratch.size()), d_scratch.data());
    }
    const auto count = static_cast<int>(d_scratch.size());
    if (d_spurs) { // anything before the last subframe or so is a gap
        const int piece = std::min(count, (subframe_samples + base_fft_size) * d_oversampling);
        d_spurs->cancel(d_scratch.data() + (count - piece), piece);
    }
    d_settled.append(d_scratch.data(), count);
    while (!d_gaps.empty() && d_gaps.front().second < begin()) {
        d_gaps.pop_front();
    }
}

bool Recording::holds(double from, double to) const {
    return from >= begin() && to <= end() &&
           std::none_of(d_gaps.begin(), d_gaps.end(),
                        [=](const auto& gap) { return gap.first < to && gap.second > from; });
}

float Recording::peak(double from, double to) const {
    const auto count = static_cast<int>((to - from) * d_input_step);
    d_scratch.resize(count);
    d_input.read(std::llround(from * d_input_step), count, d_scratch.data());
    return sensing_kernels::largest_part(d_scratch.data(), count);
}

gr_complex Recording::mean(double from, double to) const {
    const auto count = static_cast<int>((to - from) * d_oversampling);
    d_scratch.resize(count);
    ring().read(std::llround(from * d_oversampling), count, d_scratch.data());
    const gr_complex mean =
        Eigen::Map<Eigen::VectorXcf>(d_scratch.data(), count).sum() / static_cast<float>(count);
    return std::isfinite(std::norm(mean)) ? mean : gr_complex();
}

} // namespace gr::underlay::phy::lte
