// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/delay_learner.h"

#include "sensing/sensing_kernels.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::underlay::phy {
namespace {

// The figures below are from seeded runs of the default frame, with and without each term.

/// More snapshots give a steadier profile, and cost one FFT each in every refinement.
constexpr std::size_t most_snapshots = 48;
/// With fewer, a path that happens to be in a fade would be dropped.
constexpr std::size_t fewest_snapshots = 4;

/// Refinement is the costly step, so it becomes rarer as the profile converges: after n of them,
/// the pause is n^2 / pause_divisor slots, and at most 75.
constexpr int pause_divisor = 48;
constexpr int most_refinements = 60;
/// A new path shortens the pause to 27 slots, which saved 0.5 dB of error after a late change.
constexpr int refinements_after_widening = 36;

/// Each starting path is spread to a Lorentzian, which halves at 1 / this many samples, because the
/// true delays lie between samples. Without it, the first reports understated their error by 3%.
constexpr double start_sharpness = 4;

/// Noise exceeds log(N) + s times its mean at one of N delays with the probability exp(-s). This s
/// is low, because widen() runs only once a snapshot has failed the test of fit.
constexpr double new_path_significance = 2;
/// Peaks this far below the strongest may be its sidelobes, and wait for the next round. Taking
/// them at once raised the error after a new path by 1 dB.
constexpr double sidelobe_ratio = 100;

/// The fit assumes noise that is higher by so many standard errors of the snapshots' mean, so that
/// its chance peaks do not become paths. Without it, reports had two to three times the modes.
constexpr double noise_standard_errors = 2.5;
/// A snapshot with over this multiple of the present noise is weighted by the inverse of its own.
/// Without that, bursts of noise raised the error in the other slots by 8 dB.
constexpr double noisy_snapshot_ratio = 2;
/// One refinement lowers a power by at most 10 dB. Without this limit, the error after a new path
/// was up to 2.9 dB higher.
constexpr double least_update = 0.1;
/// The rounding error of a^H C^-1 a, which is a difference of nearly equal terms at high SNR.
constexpr double least_expected_power = 1e-13;

// The next two are powers of all the grid's points together, as multiples of the noise power.
/// The starting profile is kept up to this power while the first fades pass. It costs accuracy,
/// but without it the error in slow fading was 5% above the reported one, instead of 6% below.
constexpr double weak_profile_power = 30;
/// Points below this, and 20 dB below the strongest, are left out of the covariance.
constexpr double negligible_profile_power = 0.03;
constexpr double negligible_peak_ratio = 100;

/// The modes left out may together hold this share of one subcarrier's noise. Keeping even one mode
/// adds up to all of that noise to the error, so they hardly matter.
constexpr double dropped_mode_power = 0.1;

int pause_after(int refinements) {
    return refinements * refinements / pause_divisor;
}

double negligible_power(const DelayGrid& grid, double strongest, double noise) {
    return std::min(negligible_profile_power * noise / grid.size(),
                    strongest / negligible_peak_ratio);
}

double strongest_power(const std::vector<GridPath>& profile) {
    double strongest = 0;
    for (const GridPath& path : profile) {
        strongest = std::max(strongest, path.power);
    }
    return strongest;
}

/// The points of \p powers above \p least.
std::vector<GridPath> paths_above(const double* powers, int size, double least) {
    std::vector<GridPath> result;
    for (int delay = 0; delay < size; ++delay) {
        if (powers[delay] > least) {
            result.push_back({delay, powers[delay]});
        }
    }
    return result;
}

double* cleared_spare(DelayGrid& grid, int index) {
    std::fill_n(grid.spare(index), grid.size(), 0.0);
    return grid.spare(index);
}

} // namespace

DelayLearner::DelayLearner(const Frame& frame, DelayProfile start)
    : d_frame(frame), d_start(std::move(start)) {}

void DelayLearner::observe(DelayGrid& grid, const Snapshot& snapshot, double noise, double fades) {
    if (d_snapshots.empty()) {
        begin(grid, snapshot, noise);
    }
    d_has_newest = false;
    d_fades_since_snapshot += fades;
    d_fades += fades;
    // Snapshots close in time are nearly equal. So they are spaced evenly over the run so far, and
    // at most one fade apart.
    if (d_snapshots.size() < most_snapshots ||
        d_fades_since_snapshot >= std::min(1.0, d_fades / most_snapshots)) {
        remember(snapshot, noise);
    }
    if (++d_since_refinement > pause_after(d_refinements) &&
        d_snapshots.size() >= fewest_snapshots) {
        refine(grid, noise);
    }
    grid.load(snapshot);
}

// Shifts the smoothed starting profile to where it correlates best with the first snapshot's
// periodogram, since the timing is not known.
void DelayLearner::begin(DelayGrid& grid, const Snapshot& snapshot, double noise) {
    const int size = grid.size();
    const int per_sample = grid.points_per_sample();
    double* powers = cleared_spare(grid, 0);
    double total = 0;
    for (std::size_t path = 0; path < d_start.delays().size(); ++path) {
        const double samples = d_start.delays()[path] * d_frame.sample_rate();
        const auto middle =
            static_cast<int>(std::lround(std::fmod(samples, d_frame.fft_size()) * per_sample));
        for (int step = -per_sample; step <= per_sample; ++step) {
            const double power =
                d_start.powers()[path] /
                (1 + start_sharpness * start_sharpness * step * step / (per_sample * per_sample));
            powers[wrapped(middle + step, size)] += power;
            total += power;
        }
    }
    d_first_profile = paths_above(powers, size, 0);

    double* seen = cleared_spare(grid, 0);
    grid.load(snapshot);
    grid.add_periodogram(seen);
    double* overlap = cleared_spare(grid, 1);
    for (const auto [delay, power] : d_first_profile) {
        sensing_kernels::add_scaled(seen + delay, size - delay, power, overlap);
        sensing_kernels::add_scaled(seen, delay, power, overlap + size - delay);
    }
    const auto shift = static_cast<int>(std::max_element(overlap, overlap + size) - overlap);
    const double energy = sensing_kernels::energy(snapshot.data(), d_frame.subcarriers());
    powers = cleared_spare(grid, 0);
    for (GridPath& path : d_first_profile) {
        path = {wrapped(path.delay + shift, size),
                path.power * energy / (grid.path_energy() * total)};
        powers[path.delay] = path.power;
    }
    adopt(grid, powers, noise);
}

void DelayLearner::remember(const Snapshot& snapshot, double noise) {
    PackedSnapshot values;
    if (d_snapshots.size() == most_snapshots) {
        values = std::move(d_snapshots.front().values); // for its memory
        d_snapshots.pop_front();
    }
    values.pack(snapshot);
    d_has_newest = true;
    d_snapshots.push_back({std::move(values), noise});
    d_fades_since_snapshot = 0;
}

bool DelayLearner::widen(DelayGrid& grid, const Snapshot& snapshot, double noise) {
    if (d_modes.size() == paths::most_paths) {
        return false;
    }
    const int size = grid.size();
    ChannelModes::Values inside;
    grid.load(snapshot);
    d_modes.project(grid, inside);
    d_modes.subtract(grid, inside);
    double* seen = cleared_spare(grid, 0);
    grid.add_periodogram(seen);
    grid.load(snapshot);
    const double peak = *std::max_element(seen, seen + size);
    const double threshold = std::max(
        noise * (std::log(d_frame.subcarriers()) + new_path_significance), peak / sidelobe_ratio);
    if (peak <= threshold) {
        return false;
    }
    double* powers = seen;
    for (int delay = 0; delay < size; ++delay) {
        powers[delay] = seen[delay] > threshold ? seen[delay] / size : 0.0;
    }
    for (const GridPath& path : d_profile) {
        powers[path.delay] += path.power;
    }
    adopt(grid, powers, noise);
    if (!d_has_newest) {
        remember(snapshot, noise);
    }
    d_refinements = std::min(d_refinements, refinements_after_widening);
    return true;
}

// One fixed-point update. By the matrix inversion lemma, C^-1 y is y less its Wiener estimate, over
// the noise power.
void DelayLearner::refine(DelayGrid& grid, double noise) {
    const int size = grid.size();
    const auto count = static_cast<double>(d_snapshots.size());
    const double assumed = noise * (1 + noise_standard_errors / std::sqrt(count));
    std::vector<double> wiener = d_modes.powers();
    for (double& power : wiener) {
        power /= power + assumed;
    }

    double* seen = cleared_spare(grid, 0);
    ChannelModes::Values inside;
    Snapshot values;
    for (const Remembered& snapshot : d_snapshots) {
        snapshot.values.unpack(values);
        grid.load(values);
        d_modes.project(grid, inside);
        for (std::size_t mode = 0; mode < wiener.size(); ++mode) {
            inside[mode] *= wiener[mode];
        }
        d_modes.subtract(grid, inside);
        const double weight =
            snapshot.noise > noisy_snapshot_ratio * noise ? noise / snapshot.noise : 1.0;
        grid.add_matches(weight / (count * assumed), seen);
    }
    double* expected = grid.spare(1);
    d_modes.unexplained(grid, wiener, expected);

    // A power of 0 could never grow again, so each starts from just below the negligible level.
    const double least = negligible_power(grid, strongest_power(d_profile), noise) / 2;
    double* powers = seen;
    for (int delay = 0; delay < size; ++delay) {
        const double ratio = seen[delay] / std::max(expected[delay], least_expected_power);
        powers[delay] = least * std::max(ratio, least_update);
    }
    for (const GridPath& path : d_profile) {
        powers[path.delay] *= std::max(path.power / least, 1.0);
    }
    // Until a few fades have passed, a path that is not seen may merely be faded. widen() would add
    // it back if it were strong, so only weak paths of the starting profile are kept.
    const double weak = weak_profile_power * noise / size, kept = std::exp(-d_fades);
    for (const GridPath& path : d_first_profile) {
        powers[path.delay] = std::max(powers[path.delay], std::min(path.power, weak) * kept);
    }
    adopt(grid, powers, noise);
    d_refinements = std::min(d_refinements + 1, most_refinements);
    d_since_refinement = 0;
}

// Takes a power for every point of the grid as the profile, and builds its modes.
void DelayLearner::adopt(const DelayGrid& grid, const double* profile, double noise) {
    const double strongest = *std::max_element(profile, profile + grid.size());
    const double negligible = negligible_power(grid, strongest, noise);
    d_profile = paths_above(profile, grid.size(), negligible / 2);
    std::vector<GridPath> paths;
    std::copy_if(d_profile.begin(), d_profile.end(), std::back_inserter(paths),
                 [=](const GridPath& path) { return path.power > negligible; });
    d_modes = ChannelModes(grid, paths, dropped_mode_power * noise);
}

} // namespace gr::underlay::phy
