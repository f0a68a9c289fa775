// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/interpolator.h"

#include "frame/checks.h"
#include "frame/stream_kernels.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::underlay::phy {
namespace {

constexpr int most_interpolator_taps = 64;
// Taps between two of them are interpolated linearly, with an error of -85 dB.
constexpr int tabulated_fractions = 128;
// Kaiser's shape for a ripple of -66 dB, and the width of the transition band that follows from it,
// as a share of the sample rate times the number of taps.
constexpr double kaiser_beta = 6.3, kaiser_transition = 4.3;
// A run of outputs shares one set of taps while the fraction moves by no more than this. At the
// band's edge that is an error of -65 dB.
constexpr double most_slip = 4e-4;
// Longer runs save nothing.
constexpr double longest_shared_run = 256;

double windowed_sinc(double time, double reach) {
    const double edge = time / reach;
    const double window =
        std::cyl_bessel_i(0.0, kaiser_beta * std::sqrt(std::max(1 - edge * edge, 0.0))) /
        std::cyl_bessel_i(0.0, kaiser_beta);
    return time == 0 ? 1 : window * std::sin(M_PI * time) / (M_PI * time);
}

} // namespace

Interpolator::Interpolator(int taps)
    : d_taps(check::in_range("taps", taps / 2 * 2, 8, most_interpolator_taps)) {
    for (int row = 0; row <= tabulated_fractions; ++row) {
        const double fraction = static_cast<double>(row) / tabulated_fractions;
        for (int k = 1 - reach(); k <= reach(); ++k) {
            d_table.push_back(static_cast<float>(windowed_sinc(k - fraction, reach())));
        }
    }
}

double Interpolator::band() const {
    return 1 - kaiser_transition / d_taps;
}

void Interpolator::resample(const std::complex<float>* input, double position, double step,
                            std::complex<float>* output, int count) const {
    const double slip = step - 1;
    const double bearable = most_slip / std::max(std::abs(slip), most_slip / longest_shared_run);
    const int run = 1 << std::max(std::ilogb(bearable), 0); // whole vectors, where they fit
    std::array<float, most_interpolator_taps> taps{};
    for (int done = 0; done < count; done += run) {
        const int length = std::min(run, count - done);
        const double start = position + done * step + slip * (length - 1) / 2;
        const double whole = std::floor(start), row = (start - whole) * tabulated_fractions;
        const int below = std::min(static_cast<int>(row), tabulated_fractions - 1);
        const float* lower = &d_table[below * d_taps];
        std::transform(lower, lower + d_taps, lower + d_taps, taps.begin(),
                       [share = static_cast<float>(row - below)](float low, float high) {
                           return low + share * (high - low);
                       });
        stream_kernels::weigh(input + static_cast<std::ptrdiff_t>(whole) + 1 - reach(), length,
                              taps.data(), d_taps, output + done);
    }
}

} // namespace gr::underlay::phy
