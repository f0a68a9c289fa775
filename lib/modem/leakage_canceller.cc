// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/leakage_canceller.h"

#include "modem/sample_kernels.h"

#include <algorithm>

namespace gr::underlay::phy {
namespace {

/// Interference of this share of the noise costs 0.02 dB.
constexpr float negligible_leakage = 0.005F;

// A subcarrier leaks w^2 / 12 of its power at most. Each one receives no more than the largest such
// amount, since the shares that it gets from all the others add up to 1.
float most_leakage(const std::vector<Equaliser::Share*>& shares) {
    float most = 0;
    for (const Equaliser::Share* share : shares) {
        const int count = share->model->layout.reference_symbols();
        float strongest = 0;
        for (auto own = share->references.begin(); own != share->references.end();) {
            float energy = 0;
            for (int r = 0; r < count; ++r) {
                energy += std::norm(*own++);
            }
            strongest = std::max(strongest, energy);
        }
        most = std::max(most, share->rotation * share->rotation * strongest /
                                  static_cast<float>(12 * count));
    }
    return most;
}

} // namespace

LeakageCanceller::LeakageCanceller(const Frame& frame)
    : d_inverse(frame.fft_size()), d_forward(frame.fft_size()), d_times(2 * frame.fft_size()),
      d_rotations(2 * frame.subcarriers()) {
    std::fill_n(d_inverse.get_inbuf(), frame.fft_size(), gr_complex());
    const auto size = static_cast<float>(frame.fft_size());
    for (int t = 0; t < frame.fft_size(); ++t) {
        d_times[2 * t] = d_times[2 * t + 1] = (t - (size - 1) / 2) / (size * frame.symbol_length());
    }
}

bool LeakageCanceller::cancel(const std::vector<Equaliser::Share*>& shares,
                              const std::vector<float>& noise, Equaliser::Grid& grid) {
    if (most_leakage(shares) <=
        negligible_leakage * *std::min_element(noise.begin(), noise.end())) {
        return false;
    }
    std::fill(d_rotations.begin(), d_rotations.end(), 0.0F);
    for (const Equaliser::Share* share : shares) {
        for (const Holding& holding : share->holdings) {
            std::fill_n(&d_rotations[2 * holding.subcarrier], 2, share->rotation);
        }
    }
    // In real values. The lower subcarriers are the last bins, and the upper ones follow bin 0.
    const auto size = static_cast<int>(d_times.size()), all = static_cast<int>(d_rotations.size());
    const int below = all / 4 * 2, above = all - below;
    const auto parts = [](gr_complex* values) { return reinterpret_cast<float*>(values); };
    float* const weighted = parts(d_inverse.get_inbuf());
    const float* const leakage = parts(d_forward.get_outbuf());
    for (std::size_t first = 0; first < grid.size(); first += noise.size()) {
        float* const points = parts(&grid[first]);
        sample_kernels::multiply(points, d_rotations.data(), below, weighted + size - below);
        sample_kernels::multiply(points + below, &d_rotations[below], above, weighted + 2);
        d_inverse.execute();
        sample_kernels::multiply(parts(d_inverse.get_outbuf()), d_times.data(), size,
                                 parts(d_forward.get_inbuf()));
        d_forward.execute();
        sample_kernels::subtract_turned(leakage + size - below, below, points);
        sample_kernels::subtract_turned(leakage + 2, above, points + below);
    }
    return true;
}

} // namespace gr::underlay::phy
