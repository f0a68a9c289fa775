// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/delay_learner.h"

#include "frame/pilots.h"

#include <gnuradio/fft/fft.h>
#include <gnuradio/math.h>
#include <unsupported/Eigen/FFT>

#include <algorithm>
#include <utility>

namespace gr::underlay::phy {
namespace {

// The figures below are from seeded runs of the default frame, with and without each term.

/// More snapshots give a steadier profile, and cost one FFT each in every refinement.
constexpr std::size_t most_snapshots = 48;
/// With fewer, a path that happens to be in a fade would be dropped.
constexpr std::size_t fewest_snapshots = 4;

// Points of the grid of delays. A finer grid needs fewer modes for a path between two samples, and
// a longer FFT.
constexpr int least_delays_per_sample = 4;
constexpr int least_delays = 512;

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

} // namespace

/// Between subcarriers and the grid of delays.
class DelayLearner::Transform {
public:
    Transform(std::vector<int> bins, int size)
        : d_bins(std::move(bins)), d_in(size), d_out(size), d_fast(size) {
        std::fill_n(d_fast.get_inbuf(), size, gr_complex());
        d_fft.SetFlag(Eigen::FFT<double>::Unscaled);
    }

    int size() const { return static_cast<int>(d_in.size()); }

    /// The squared match of \p values with a path at each delay.
    Eigen::ArrayXd delay_power(const Eigen::VectorXcd& values) {
        constexpr double least_scale = 1e-150; // its square is still above 0
        const double scale = std::max(values.norm(), least_scale);
        for (Eigen::Index n = 0; n < values.size(); ++n) {
            d_fast.get_inbuf()[wrapped(d_bins[n], size())] = gr_complex(values[n] / scale);
        }
        d_fast.execute();
        const Eigen::Map<Eigen::ArrayXcf> match(d_fast.get_outbuf(), size());
        return match.abs2().cast<double>() * (scale * scale);
    }

    /// The same in double precision, for terms that cancel to as many digits as the SNR has.
    Eigen::ArrayXd precise_delay_power(const Eigen::VectorXcd& values) {
        d_in.setZero();
        for (Eigen::Index n = 0; n < values.size(); ++n) {
            d_in[wrapped(d_bins[n], size())] = values[n];
        }
        d_fft.inv(d_out.data(), d_in.data(), size());
        return d_out.array().abs2();
    }

    /// The correlation between subcarriers 0, 1, 2 ... bins apart.
    const Eigen::VectorXcd& correlation(const Eigen::ArrayXd& profile) {
        d_in = profile.matrix().cast<std::complex<double>>();
        d_fft.fwd(d_out.data(), d_in.data(), size());
        return d_out;
    }

private:
    std::vector<int> d_bins;
    Eigen::FFT<double> d_fft;
    Eigen::VectorXcd d_in;
    Eigen::VectorXcd d_out;
    fft::fft_complex_rev d_fast;
};

DelayLearner::DelayLearner(const Frame& frame, Eigen::VectorXd weights, DelayProfile start)
    : d_frame(frame), d_bins(frame.bins()), d_weights(std::move(weights)),
      d_taper(frame.subcarriers()), d_start(std::move(start)),
      d_transform(std::make_unique<Transform>(
          d_bins, std::max(least_delays, least_delays_per_sample * frame.fft_size()))) {
    // A sine window, which lowers the sidelobes of the periodogram in which new paths are found.
    const double span = d_bins.back() - d_bins.front() + 2;
    for (int n = 0; n < frame.subcarriers(); ++n) {
        d_taper[n] = std::sin(GR_M_PI * (d_bins[n] - d_bins.front() + 1) / span);
    }
    d_taper.normalize();
}

DelayLearner::~DelayLearner() = default;

void DelayLearner::observe(const Eigen::VectorXcd& snapshot, double noise, double fades) {
    if (d_snapshots.empty()) {
        begin(snapshot, noise);
    }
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
        refine(noise);
    }
}

// Shifts the smoothed starting profile to where it correlates best with the first snapshot's
// periodogram, since the timing is not known.
void DelayLearner::begin(const Eigen::VectorXcd& snapshot, double noise) {
    const int size = d_transform->size();
    const int per_sample = size / d_frame.fft_size();
    Eigen::ArrayXd shape = Eigen::ArrayXd::Zero(size);
    for (std::size_t path = 0; path < d_start.delays().size(); ++path) {
        const double samples = d_start.delays()[path] * d_frame.sample_rate();
        const auto middle =
            static_cast<int>(std::lround(std::fmod(samples, d_frame.fft_size()) * per_sample));
        for (int step = -per_sample; step <= per_sample; ++step) {
            shape[wrapped(middle + step, size)] +=
                d_start.powers()[path] /
                (1 + start_sharpness * start_sharpness * step * step / (per_sample * per_sample));
        }
    }
    const Eigen::ArrayXd seen = d_transform->delay_power(snapshot.cwiseProduct(d_taper));
    Eigen::ArrayXd overlap(size);
    for (int shift = 0; shift < size; ++shift) {
        overlap[shift] = (shape.head(size - shift) * seen.tail(size - shift)).sum() +
                         (shape.tail(shift) * seen.head(shift)).sum();
    }
    Eigen::Index shift = 0;
    overlap.maxCoeff(&shift);
    d_profile.resize(size);
    d_profile.head(shift) = shape.tail(shift);
    d_profile.tail(size - shift) = shape.head(size - shift);
    d_profile *= snapshot.squaredNorm() / (d_weights.squaredNorm() * shape.sum());
    d_first_profile = d_profile;
    rebuild_modes(noise);
}

void DelayLearner::remember(const Eigen::VectorXcd& snapshot, double noise) {
    if (d_snapshots.size() == most_snapshots) {
        d_snapshots.pop_front();
    }
    d_snapshots.push_back({snapshot, noise});
    d_fades_since_snapshot = 0;
}

bool DelayLearner::widen(const Eigen::VectorXcd& snapshot, double noise) {
    if (d_modes.powers.size() == most_modes) {
        return false;
    }
    const Eigen::VectorXcd inside = d_modes.vectors.adjoint() * snapshot;
    const Eigen::VectorXcd residual = snapshot - d_modes.vectors * inside;
    const Eigen::ArrayXd seen = d_transform->delay_power(residual.cwiseProduct(d_taper));
    const double threshold =
        std::max(noise * (std::log(static_cast<double>(d_bins.size())) + new_path_significance),
                 seen.maxCoeff() / sidelobe_ratio);
    if (seen.maxCoeff() <= threshold) {
        return false;
    }
    d_profile += (seen > threshold).select(seen, 0.0) / d_transform->size();
    rebuild_modes(noise);
    if (d_snapshots.back().values != snapshot) {
        remember(snapshot, noise);
    }
    d_refinements = std::min(d_refinements, refinements_after_widening);
    return true;
}

// One fixed-point update. By the matrix inversion lemma, C^-1 y is y less its Wiener estimate, over
// the noise power.
void DelayLearner::refine(double noise) {
    const auto count = static_cast<double>(d_snapshots.size());
    const double assumed = noise * (1 + noise_standard_errors / std::sqrt(count));
    const Eigen::VectorXd wiener = d_modes.powers.array() / (d_modes.powers.array() + assumed);

    Eigen::ArrayXd seen = Eigen::ArrayXd::Zero(d_transform->size());
    for (const Snapshot& snapshot : d_snapshots) {
        Eigen::VectorXcd inside = d_modes.vectors.adjoint() * snapshot.values;
        inside.array() *= wiener.array();
        const Eigen::VectorXcd residual = snapshot.values - d_modes.vectors * inside;
        const double weight =
            snapshot.noise > noisy_snapshot_ratio * noise ? noise / snapshot.noise : 1.0;
        seen += weight / count * d_transform->delay_power(residual.cwiseProduct(d_weights));
    }
    Eigen::ArrayXd expected = Eigen::ArrayXd::Constant(seen.size(), d_weights.squaredNorm());
    for (Eigen::Index mode = 0; mode < wiener.size(); ++mode) {
        expected -= wiener[mode] * d_transform->precise_delay_power(
                                       d_modes.vectors.col(mode).cwiseProduct(d_weights));
    }
    const Eigen::ArrayXd ratio = seen / (assumed * expected.max(least_expected_power));
    // A power of 0 could never grow again, so each starts from just below the negligible level.
    d_profile = d_profile.max(negligible_power(noise) / 2) * ratio.max(least_update);
    // Until a few fades have passed, a path that is not seen may merely be faded. widen() would add
    // it back if it were strong, so only weak paths of the starting profile are kept.
    const double weak = weak_profile_power * noise / d_transform->size();
    d_profile = d_profile.max(d_first_profile.min(weak) * std::exp(-d_fades));
    rebuild_modes(noise);
    d_refinements = std::min(d_refinements + 1, most_refinements);
    d_since_refinement = 0;
}

double DelayLearner::negligible_power(double noise) const {
    return std::min(negligible_profile_power * noise / d_transform->size(),
                    d_profile.maxCoeff() / negligible_peak_ratio);
}

void DelayLearner::rebuild_modes(double noise) {
    const Eigen::ArrayXd paths = (d_profile > negligible_power(noise)).select(d_profile, 0.0);
    d_modes = channel_modes(d_transform->correlation(paths), d_bins, d_weights,
                            dropped_mode_power * noise);
}

} // namespace gr::underlay::phy
