// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/pilot_detector.h"

#include "frame/checks.h"
#include "frame/limits.h"
#include "sensing/sensing_kernels.h"

#include <boost/math/special_functions/beta.hpp>

#include <algorithm>

namespace gr::underlay::phy {
namespace {

/// The share of white noise's energy that \p part of \p all complex dimensions exceed with the
/// probability \p chance. That share has the law Beta(part, all - part).
double chance_share(double part, double all, double chance) {
    return boost::math::ibetac_inv(part, all - part, chance);
}

} // namespace

PilotDetector::PilotDetector(const Frame& frame, int timings, double false_alarm)
    : d_subcarriers(frame.subcarriers()), d_periods(frame.pilot_symbols()),
      d_to_delays(2 * frame.fft_size()) {
    check::probability("false_alarm", false_alarm);
    const int subcarriers = frame.subcarriers();
    const int grid = d_to_delays.inbuf_length();
    std::fill_n(d_to_delays.get_inbuf(), grid, gr_complex());

    // A path between two samples leaks into neighbouring delays, also beyond the prefix.
    constexpr int leakage_dimensions = 3;
    const int widest =
        std::min(subcarriers / 2,
                 subcarriers * frame.cyclic_prefix() / frame.fft_size() + leakage_dimensions);
    std::vector<int> dimensions;
    for (int part = 1; part < widest; part *= 2) {
        dimensions.push_back(part);
    }
    dimensions.push_back(widest);

    // Fitting the frequency offset to noise raises its energy; that is counted as so many tests.
    constexpr double offsets_tried = 3;
    // Another signal that repeats, such as a training field, has only one period's degrees of
    // freedom. It is far rarer than noise, so its test allows the square root of the rate.
    const auto windows = static_cast<double>(dimensions.size());
    const double in_noise = false_alarm / (windows * timings * offsets_tried);
    const double in_repeats = std::sqrt(false_alarm) / (windows * subcarriers);
    for (const int part : dimensions) {
        d_windows.push_back({part == 1 ? 1 : part * grid / subcarriers,
                             chance_share(part, d_periods * subcarriers, in_noise),
                             chance_share(part, subcarriers, in_repeats)});
    }
}

bool PilotDetector::detects(const std::vector<gr_complex>& spectra) {
    const int subcarriers = d_subcarriers, below = subcarriers / 2;
    const int grid = d_to_delays.inbuf_length();
    const double mean_energy =
        mean_directions(spectra.data(), below, d_to_delays.get_inbuf() + grid - below) +
        mean_directions(&spectra[below], subcarriers - below, d_to_delays.get_inbuf() + 1);
    d_to_delays.execute();
    const auto all_energy = static_cast<double>(subcarriers);
    return std::any_of(d_windows.begin(), d_windows.end(), [&](const Window& window) {
        const double energy = most_energy(window.width) / (window.width == 1 ? all_energy : grid);
        return energy > window.of_all_periods * all_energy &&
               energy > window.of_their_mean * mean_energy;
    });
}

// The mean over the periods of `count` subcarriers at magnitude 1. Returns the means' energy.
double PilotDetector::mean_directions(const gr_complex* spectra, int count,
                                      gr_complex* means) const {
    const auto periods = static_cast<float>(d_periods);
    std::fill_n(means, count, gr_complex());
    for (int period = 0; period < d_periods; ++period, spectra += d_subcarriers) {
        for (int n = 0; n < count; ++n) {
            means[n] += spectra[n] / (std::sqrt(std::norm(spectra[n]) + silence_power) * periods);
        }
    }
    return sensing_kernels::energy(means, count);
}

// Among the windows that hold delay 0 or a neighbour of it.
double PilotDetector::most_energy(int width) {
    const auto power = [this](int delay) {
        return std::norm(d_to_delays.get_outbuf()[wrapped(delay, d_to_delays.outbuf_length())]);
    };
    double energy = 0;
    for (int delay = -width; delay < 0; ++delay) {
        energy += power(delay);
    }
    double most = energy;
    for (int last = 0; last <= width; ++last) {
        energy += power(last) - power(last - width);
        most = std::max(most, energy);
    }
    return most;
}

} // namespace gr::underlay::phy
