// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/flat_top.h"

#include "sensing/sensing_kernels.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::underlay::phy {
namespace {

/// Values that differ by this share of the largest are equal but for a few roundings to float.
constexpr double tie_tolerance = 1e-6;
/// The negative logarithm of the chance that the ties are an accident: about 10^-10.
constexpr double flat_top_surprise = 23;
/// The largest of some hundred noisy values lie about a third of a standard deviation apart.
constexpr double extremes_per_deviation = 3;

/// How many of the \p values equal the largest, besides itself.
int ties_at_top(const std::vector<double>& values, double tolerance) {
    const double top = *std::max_element(values.begin(), values.end());
    return static_cast<int>(std::count_if(values.begin(), values.end(),
                                          [=](double each) { return each >= top - tolerance; })) -
           1;
}

/// The least difference between unequal \p values; infinite if all are equal.
double finest_step(std::vector<double> values, double tolerance) {
    std::sort(values.begin(), values.end());
    double step = INFINITY;
    for (std::size_t i = 1; i < values.size(); ++i) {
        if (const double gap = values[i] - values[i - 1]; gap > tolerance) {
            step = std::min(step, gap);
        }
    }
    return step;
}

bool are_too_many(int ties, double step, double noise) {
    const double chance_of_each =
        -std::expm1(-extremes_per_deviation * step / std::sqrt(noise / 2));
    return -ties * std::log(chance_of_each) > flat_top_surprise;
}

} // namespace

bool has_flat_top(const gr_complex* samples, int count, int period, double noise) {
    std::vector<double> values(count);
    const auto measure = [&](auto function) {
        std::transform(samples, samples + count, values.begin(), function);
    };
    measure([](std::complex<double> sample) { return std::norm(sample); });
    const double peak = *std::max_element(values.begin(), values.end());
    // Without noise, as in a simulation, samples that repeat are equal too. Those on a rail do not
    // show that.
    const float rail_level = sensing_kernels::largest_part(samples, count);
    int repeats = 0;
    for (int t = period; t < count; ++t) {
        const bool is_inside =
            std::max(std::abs(samples[t].real()), std::abs(samples[t].imag())) < rail_level;
        repeats += static_cast<int>(is_inside && std::norm(samples[t] - samples[t - period]) <
                                                     tie_tolerance * tie_tolerance * peak);
    }
    if (2 * repeats > count - period) {
        return false;
    }
    // Whole steps in I and Q give whole squared steps in the power, also after a frequency shift.
    if (const int ties = ties_at_top(values, tie_tolerance * peak);
        ties > 0 &&
        are_too_many(ties, std::sqrt(finest_step(values, tie_tolerance * peak)), noise)) {
        return true;
    }
    // Each of the four rails has its own level, since a spike may have been taken off afterwards.
    const double tolerance = tie_tolerance * std::sqrt(peak);
    int ties = 0;
    for (const gr_complex rail : {gr_complex(1, 0), {-1, 0}, {0, 1}, {0, -1}}) {
        measure([=](gr_complex sample) {
            return sample.real() * rail.real() + sample.imag() * rail.imag();
        });
        ties += ties_at_top(values, tolerance);
    }
    return ties > 0 && are_too_many(ties, finest_step(values, tolerance), noise);
}

} // namespace gr::underlay::phy
