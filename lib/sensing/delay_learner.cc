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

constexpr std::size_t most_snapshots = 48;
constexpr std::size_t fewest_snapshots = 4;

/// The pause between refinements grows with their count, to 75 slots. widen() sets the count back.
constexpr int most_refinements = 60;
constexpr int refinements_after_widening = 36;

int pause_after(int refinements) {
    return refinements * refinements / 48;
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
        const double scale = std::max(values.norm(), 1e-150);
        for (Eigen::Index n = 0; n < values.size(); ++n) {
            d_fast.get_inbuf()[wrapped(d_bins[n], size())] = gr_complex(values[n] / scale);
        }
        d_fast.execute();
        const Eigen::Map<Eigen::ArrayXcf> match(d_fast.get_outbuf(), size());
        return match.abs2().cast<double>() * (scale * scale);
    }

    /// The same, slowly, for terms that cancel to as many digits as the SNR has.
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
      d_transform(std::make_unique<Transform>(d_bins, std::max(512, 4 * frame.fft_size()))) {
    const double span = d_bins.back() - d_bins.front() + 2;
    for (int n = 0; n < frame.subcarriers(); ++n) {
        d_taper[n] = std::sin(GR_M_PI * (d_bins[n] - d_bins.front() + 1) / span);
    }
    d_taper.normalize();
}

DelayLearner::~DelayLearner() = default;

void DelayLearner::observe(const Eigen::VectorXcd& snapshot, double noise, double novelty) {
    if (d_snapshots.empty()) {
        begin(snapshot, noise);
    }
    d_novelty += novelty;
    d_fades += novelty;
    // Snapshots are spread over the run so far, until that puts them a fade apart.
    if (d_snapshots.size() < most_snapshots ||
        d_novelty >= std::min(1.0, d_fades / most_snapshots)) {
        remember(snapshot, noise);
    }
    if (++d_since_refinement > pause_after(d_refinements) &&
        d_snapshots.size() >= fewest_snapshots) {
        refine(noise);
    }
}

// Lays the starting profile, a little blurred, where it best covers the first snapshot.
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
                d_start.powers()[path] / (1 + 16.0 * step * step / (per_sample * per_sample));
        }
    }
    const Eigen::ArrayXd seen = d_transform->delay_power(snapshot.cwiseProduct(d_taper));
    Eigen::ArrayXd cover(size);
    for (int shift = 0; shift < size; ++shift) {
        cover[shift] = (shape.head(size - shift) * seen.tail(size - shift)).sum() +
                       (shape.tail(shift) * seen.head(shift)).sum();
    }
    Eigen::Index shift = 0;
    cover.maxCoeff(&shift);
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
    d_novelty = 0;
}

bool DelayLearner::widen(const Eigen::VectorXcd& snapshot, double noise) {
    if (d_modes.powers.size() == most_modes) {
        return false;
    }
    const Eigen::VectorXcd inside = d_modes.vectors.adjoint() * snapshot;
    const Eigen::VectorXcd residual = snapshot - d_modes.vectors * inside;
    const Eigen::ArrayXd seen = d_transform->delay_power(residual.cwiseProduct(d_taper));
    const double threshold =
        std::max(noise * (std::log(static_cast<double>(d_bins.size())) + 2), seen.maxCoeff() / 100);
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

// With C the covariance of a snapshot y and a the response of a path, the likelihood is highest
// where the mean of |a^H C^-1 y|^2 equals a^H C^-1 a. Each path's power is scaled by their ratio.
void DelayLearner::refine(double noise) {
    // Assuming more noise than there is keeps its chance peaks from becoming paths.
    const auto count = static_cast<double>(d_snapshots.size());
    const double assumed = noise * (1 + 2.5 / std::sqrt(count));
    const Eigen::VectorXd pass = d_modes.powers.array() / (d_modes.powers.array() + assumed);

    Eigen::ArrayXd seen = Eigen::ArrayXd::Zero(d_transform->size());
    for (const Snapshot& snapshot : d_snapshots) {
        Eigen::VectorXcd inside = d_modes.vectors.adjoint() * snapshot.values;
        inside.array() *= pass.array();
        const Eigen::VectorXcd residual = snapshot.values - d_modes.vectors * inside;
        const double trust = snapshot.noise > 2 * noise ? noise / snapshot.noise : 1.0;
        seen += trust / count * d_transform->delay_power(residual.cwiseProduct(d_weights));
    }
    Eigen::ArrayXd expected = Eigen::ArrayXd::Constant(seen.size(), d_weights.squaredNorm());
    for (Eigen::Index mode = 0; mode < pass.size(); ++mode) {
        expected -= pass[mode] * d_transform->precise_delay_power(
                                     d_modes.vectors.col(mode).cwiseProduct(d_weights));
    }
    const Eigen::ArrayXd ratio = seen / (assumed * expected.max(1e-13));
    d_profile = d_profile.max(negligible_power(noise) / 2) * ratio.max(0.1);
    // Until a few fades have passed, a path that is not seen may only be in one. The
    // paths to keep room for are those too weak for widen().
    const double weak = 30 * noise / d_transform->size();
    d_profile = d_profile.max(d_first_profile.min(weak) * std::exp(-d_fades));
    rebuild_modes(noise);
    d_refinements = std::min(d_refinements + 1, most_refinements);
    d_since_refinement = 0;
}

double DelayLearner::negligible_power(double noise) const {
    return std::min(0.03 * noise / d_transform->size(), d_profile.maxCoeff() / 100);
}

void DelayLearner::rebuild_modes(double noise) {
    const Eigen::ArrayXd paths = (d_profile > negligible_power(noise)).select(d_profile, 0.0);
    d_modes = channel_modes(d_transform->correlation(paths), d_bins, d_weights, 0.1 * noise);
}

} // namespace gr::underlay::phy
