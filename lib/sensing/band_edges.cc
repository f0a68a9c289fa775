// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/band_edges.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::underlay::phy {
namespace {

/// This order predicts paths that fill a quarter of the symbol. A predictor needs about so many
/// subcarriers for each coefficient.
constexpr int most_predictor_order = 6, subcarriers_per_coefficient = 8;
/// Beside DC the gaps of two layouts do not line up, by as many subcarriers as the search can
/// shift them. So many are left out on each side, but only one for so many subcarriers.
constexpr int most_skipped_beside_dc = 4, subcarriers_per_skipped = 12;
/// Leakage and distortion leave about this share of the mean power in an empty subcarrier, -25 dB.
constexpr double empty_subcarrier_share = 0.003;
/// The share of its power by which a filter's roll-off may spoil a prediction.
constexpr double roll_off_share = 0.05;
/// Noise blurs a wide fade into a step. So much evidence is taken off for pilots that are all
/// noise.
constexpr double weak_edge_handicap = 20;
/// The ratio of the pilots' own magnitudes up to which their noise counts as even.
constexpr float most_magnitude_ratio = 2;

} // namespace

BandEdges::BandEdges(const Pilots& pilots) {
    for (const gr_complex value : pilots.values()) {
        d_magnitudes.push_back(std::abs(value));
    }
    const auto count = static_cast<int>(d_magnitudes.size());
    d_order = std::clamp(count / subcarriers_per_coefficient, 1, most_predictor_order);
    d_side = count / 2 - std::min(count / subcarriers_per_skipped, most_skipped_beside_dc);
    d_values.resize(2 * static_cast<std::size_t>(d_side));
    const auto [least, most] = std::minmax_element(d_magnitudes.begin(), d_magnitudes.end());
    if (*most > most_magnitude_ratio * *least) {
        d_magnitudes.clear();
    }
}

double BandEdges::emptiness(const gr_complex* spectrum, double noise) {
    if (d_magnitudes.empty()) {
        return -std::numeric_limits<double>::infinity();
    }
    const auto count = static_cast<int>(d_magnitudes.size());
    const auto scale = static_cast<float>(std::sqrt(count)); // to a mean power of 1
    for (int n = 0; n < d_side; ++n) {
        const int upper = count - 1 - n;
        d_values[n] = spectrum[n] * (scale / d_magnitudes[n]);
        d_values[d_side + n] = std::conj(spectrum[upper]) * (scale / d_magnitudes[upper]);
    }
    const double floor = std::min(noise * count + empty_subcarrier_share, 1.0);
    const int lower_dark = dark_count(0, floor), upper_dark = dark_count(d_side, floor);
    const int freedom = 2 * (d_side - d_order) - lower_dark - upper_dark;
    const double error = std::max(fit_predictor(lower_dark, upper_dark), floor);
    const double lower = edge_ratio(0, floor, error, freedom);
    const double upper = edge_ratio(d_side, floor, error, freedom);
    return std::max({lower, upper, lower + upper}) - weak_edge_handicap * floor;
}

// How many outer values are likelier noise than signal, by their power alone. A step would spoil
// the predictor, so it is fitted without them.
int BandEdges::dark_count(int first, double floor) const {
    int count = 0;
    double ratio = 0, best = 0;
    for (int n = 0; n < d_side - 2 * d_order; ++n) {
        ratio += std::norm(d_values[first + n]) * (1 - 1 / floor) - std::log(floor);
        if (ratio > best) {
            best = ratio;
            count = n + 1;
        }
    }
    return count;
}

// Returns the power of the errors that are to be expected beyond the fitted values.
double BandEdges::fit_predictor(int lower_dark, int upper_dark) {
    d_outward_errors = d_inward_errors = d_values;
    d_filter.assign(1, 1);
    double error = 0;
    for (int order = 1; order <= d_order; ++order) {
        const auto for_each_pair = [&](auto function) {
            for (int n = lower_dark; n < d_side - order; ++n) {
                function(d_outward_errors[n], d_inward_errors[n + order]);
            }
            for (int n = d_side + upper_dark; n < 2 * d_side - order; ++n) {
                function(d_outward_errors[n], d_inward_errors[n + order]);
            }
        };
        std::complex<double> cross;
        double energy = std::numeric_limits<float>::min();
        for_each_pair([&](std::complex<double> outward, std::complex<double> inward) {
            cross += outward * std::conj(inward);
            energy += std::norm(outward) + std::norm(inward);
        });
        const std::complex<double> reflection = -2.0 * cross / energy;
        for_each_pair([=](std::complex<double>& outward, std::complex<double>& inward) {
            const std::complex<double> before = outward;
            outward += reflection * inward;
            inward += std::conj(reflection) * before;
        });
        d_filter.emplace_back();
        for (int i = 0; 2 * i <= order; ++i) {
            const std::complex<double> near = d_filter[i], far = d_filter[order - i];
            d_filter[i] = near + reflection * std::conj(far);
            d_filter[order - i] = far + reflection * std::conj(near);
        }
        // Akaike's final prediction error.
        const double pairs = 2 * (d_side - order) - lower_dark - upper_dark;
        error =
            energy * (1 - std::norm(reflection)) / (2 * pairs) * (pairs + order) / (pairs - order);
    }
    return error;
}

// The largest ratio for one or more empty values. The errors follow Student's law, since their
// power is an estimate.
double BandEdges::edge_ratio(int first, double floor, double error, int freedom) const {
    double ratio = 0, best = -std::numeric_limits<double>::infinity();
    for (int n = first; n < first + d_side - d_order; ++n) {
        std::complex<double> predicted;
        double near_power = -floor;
        for (int i = 1; i <= d_order; ++i) {
            predicted -= d_filter[i] * d_values[n + i];
            near_power += std::norm(d_values[n + i]) / d_order;
        }
        // Within a fade there is little signal to mispredict.
        const double variance = floor + (error - floor) * std::clamp(near_power, 0.0, 1.0) +
                                roll_off_share * std::norm(predicted);
        const double miss = std::norm(d_values[n] - predicted) / variance;
        ratio += (freedom + 1) * std::log1p(miss / freedom) + std::log(variance / floor) -
                 std::norm(d_values[n]) / floor;
        best = std::max(best, ratio);
    }
    return best;
}

} // namespace gr::underlay::phy
