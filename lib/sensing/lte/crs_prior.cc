// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/crs_prior.h"

#include "sensing/lte/numerology.h"

#include <algorithm>

namespace gr::underlay::phy::lte {
namespace {

/// The delays that one comb can tell apart, 11 us. Only so many are estimated: the other half of
/// the grid shows how the channel changes from one comb to the other.
constexpr double comb_period = 1 / (6 * subcarrier_spacing);
/// They begin here, in seconds from the strongest path, which is usually among the first.
constexpr double earliest_path = -4e-6;
/// Paths are expected within a cyclic prefix after the strongest, give or take the blur.
constexpr double expected_from = -1.5e-6, expected_to = 5.5e-6;
/// Elsewhere a path must be this many times the floor. Interference that repeats does not average
/// out, and reaches it at one delay in 60.
constexpr double unexpected_path_ratio = 3;
/// Noise alone is taken for a new path in about this share of the snapshots.
constexpr double false_path_rate = 2e-3;
/// A new path raises the present reading of the floor too, so that counts only with this factor.
constexpr double present_floor_share = 0.7;
/// In subframes: the memory of the means, and the time between new modes in six resource blocks.
constexpr int profile_memory = 128;
/// A wide band has many delays that hold only noise, and each costs time. There an expected path
/// must exceed the floor by this many standard errors.
constexpr double wide_band_margin = 2.5;
/// A place is weighted down if its misses are this many times the median, beyond what fading
/// neighbours and partial load cause.
constexpr double spike_ratio = 4;
/// The misses start even, with the weight of this many subframes, since one shows little.
constexpr int even_misses_count = 2;
/// The share of one value's noise that the signal may add to the space outside signal_space().
constexpr double signal_leak_share = 0.1;

double median_of(Eigen::ArrayXd values) {
    double* const middle = values.data() + values.size() / 2;
    std::nth_element(values.data(), middle, values.data() + values.size());
    return *middle;
}

} // namespace

CrsPrior::CrsPrior(const Frame& frame, int resource_blocks, int shift, double delay)
    : d_resource_blocks(resource_blocks),
      d_new_path_ratio(std::log(4 * resource_blocks / false_path_rate)), d_bins(frame.bins()),
      d_period(frame.fft_size() * paths::steps_per_sample), d_taper(4 * resource_blocks),
      d_misses(Eigen::ArrayXd::Ones(d_taper.size())), d_weights(d_misses) {
    const int half = 6 * resource_blocks;
    std::vector<int> places;
    for (const int first : {shift, shift + 3}) {
        for (int k = first - half; k < half; k += 6) {
            const int bin = subcarrier_bin(k + half, 2 * half);
            // The unused DC subcarrier widens one gap. Unweighted, that leaves lobes of -31 dB.
            const double width = std::abs(bin) <= 3 ? 7.0 / 6 : 1.0;
            d_taper[static_cast<Eigen::Index>(places.size())] =
                width * (1 + std::cos(M_PI * bin / (half + 3)));
            places.push_back(bin);
        }
    }
    d_taper /= d_taper.sum();

    // Two points for each delay that the wider of the two bands resolves.
    const double steps_per_second = frame.sample_rate() * paths::steps_per_sample;
    const double band = std::max(2 * half * subcarrier_spacing,
                                 frame.subcarriers() * frame.sample_rate() / frame.fft_size());
    const int stride = std::max(static_cast<int>(steps_per_second / (2 * band)), 1);
    const double step = stride / steps_per_second, start = earliest_path - comb_period / 2;
    const auto centre = static_cast<int>(std::lround(delay * steps_per_second));
    for (auto i = static_cast<int>(start / step); i * step < start + 2 * comb_period; ++i) {
        d_delays.push_back(centre + i * stride);
        d_offsets.push_back(i * step);
    }
    d_responses = path_responses(places, d_delays, steps_per_second / subcarrier_spacing);
    d_periodogram.resize(d_responses.cols());
}

double CrsPrior::scan(const Eigen::VectorXcd& snapshot) {
    d_tapered = snapshot.array() * d_taper;
    for (Eigen::Index i = 0; i < d_periodogram.size(); ++i) {
        d_periodogram[i] = std::norm(d_responses.col(i).dot(d_tapered));
    }
    return median_of(d_periodogram) / M_LN2;
}

void CrsPrior::begin(const Eigen::VectorXcd& snapshot) {
    d_floor = scan(snapshot);
    d_floor /= d_periodogram.sum();
    d_mean = d_periodogram / d_periodogram.sum();
    adopt();
}

bool CrsPrior::learn(const Eigen::VectorXcd& snapshot, double noise, const Eigen::ArrayXd& misses,
                     double level) {
    // A path that the modes lack is taken for noise, but does not raise the median.
    const double floor = std::min(noise * floor_per_noise(), 2 * scan(snapshot));
    const double total = d_periodogram.sum();
    const double usual_total =
        std::max(total, level * static_cast<double>(d_mean.size()) * d_taper.square().sum());
    d_count = std::min(d_count + 1, profile_memory);
    d_usual_floor += (floor - d_usual_floor) / d_count;
    d_expected = (d_adopted * usual_total + std::max(d_usual_floor, present_floor_share * floor))
                     .max(d_mean * total);
    d_mean += (d_periodogram / total - d_mean) / d_count;
    d_floor += (floor / total - d_floor) / d_count;
    d_has_new_path = (d_periodogram > d_new_path_ratio * d_expected).any();
    if (d_has_new_path) {
        d_mean = (d_periodogram > d_new_path_ratio / 3 * d_expected)
                     .select(d_periodogram / total, d_mean);
        d_next_adoption = 1;
    }
    d_places_count = std::min(d_places_count + 1, profile_memory);
    d_misses += (misses / misses.mean() - d_misses) / (d_places_count + even_misses_count);
    if (--d_next_adoption > 0) {
        return false;
    }
    d_next_adoption = d_count * d_resource_blocks / central_blocks;
    weigh_places();
    adopt();
    return true;
}

void CrsPrior::weigh_places() {
    const Eigen::ArrayXd ratios = d_misses / median_of(d_misses);
    d_weights = (ratios > spike_ratio).select(ratios.rsqrt(), 1.0);
}

void CrsPrior::adopt() {
    d_adopted.setZero(d_mean.size());
    const double margin = wide_band_margin * (1 - 1.0 * central_blocks / d_resource_blocks) /
                          std::sqrt(std::max(d_count, 1));
    std::vector<Eigen::Index> estimated, all;
    Eigen::ArrayXd powers = (d_mean - d_floor).max(0);
    for (Eigen::Index i = 0; i < powers.size(); ++i) {
        const double offset = d_offsets[i];
        if (offset == 0) { // so that there is a path even where only noise is seen
            powers[i] = std::max(powers[i], d_floor);
        }
        const bool is_expected = offset >= expected_from && offset <= expected_to;
        if (offset == 0 ||
            powers[i] > (margin + (is_expected ? 0 : unexpected_path_ratio - 1)) * d_floor) {
            all.push_back(i);
            d_adopted[i] = powers[i];
            if (offset >= earliest_path && offset < earliest_path + comb_period) {
                estimated.push_back(i);
            }
        }
    }
    double total = 0;
    for (const Eigen::Index i : estimated) {
        total += powers[i];
    }
    const Eigen::ArrayXd amplitudes = (powers / total).sqrt();
    const double noise = d_floor / floor_per_noise() / total * static_cast<double>(powers.size()) *
                         d_taper.square().sum();

    CrsModes::Profile profile{{}, Eigen::VectorXd(estimated.size())};
    Eigen::MatrixXcd columns(d_responses.rows(), estimated.size());
    for (Eigen::Index path = 0; path < columns.cols(); ++path) {
        profile.delays.push_back(d_delays[estimated[path]]);
        profile.amplitudes[path] = amplitudes[estimated[path]];
        columns.col(path) = d_responses.col(estimated[path]).array() * d_weights;
    }
    d_modes = CrsModes(profile, columns, d_bins, d_period, noise);

    columns.resize(Eigen::NoChange, static_cast<Eigen::Index>(all.size()));
    for (Eigen::Index path = 0; path < columns.cols(); ++path) {
        columns.col(path) = d_responses.col(all[path]).array() * d_weights * amplitudes[all[path]];
    }
    const Eigen::Index size = columns.rows() / 2;
    for (int comb = 0; comb < 2; ++comb) {
        d_signal_space[comb] = LeadingModes(columns.middleRows(comb * size, size),
                                            signal_leak_share * noise, size - size / 6)
                                   .vectors;
    }
}

} // namespace gr::underlay::phy::lte
