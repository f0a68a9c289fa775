// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/channel_estimator.h"

#include "frame/checks.h"
#include "frame/limits.h"
#include "frame/noise_tracker.h"
#include "sensing/channel_levels.h"
#include "sensing/delay_learner.h"

namespace gr::underlay::phy {
namespace {

/// Noise is taken to be at least this share of the signal, which covers rounding in the samples.
constexpr double noise_floor = 1e-7;

/// The noise is averaged over this many slots, which leaves an error of 2.5% in the default frame.
constexpr double noise_memory_slots = 32;
/// The log-likelihood ratio at four standard deviations, 4^2 / 2. It is lower than the modem's,
/// because a missed rise of the noise would understate the reported error.
constexpr double noise_change_threshold = 8;

// The shares of the error and of the channel that the modes left out of a report may hold. Their
// power is spread over the others, so these trade the covariance's shape for the allocator's time.
constexpr double dropped_error_share = 0.05;
constexpr double dropped_channel_share = 0.01;

// The test of whether a snapshot fits the modes allows this many standard deviations, plus an
// offset for the skew of a chi-square law with few degrees of freedom. A false alarm costs a search
// for new paths, and overstates that slot's error.
constexpr double fit_deviations = 4;
constexpr double fit_skew_allowance = 4;

/// A mode's power exceeds this multiple of its mean only with the probability exp(-8). Beyond it,
/// the prior is taken to be wrong and is raised. That saved up to 0.4 dB of error after a new path.
constexpr double most_mode_surprise = 8;

Eigen::VectorXd magnitudes(const std::vector<gr_complex>& values) {
    const auto size = static_cast<Eigen::Index>(values.size());
    return Eigen::Map<const Eigen::VectorXcf>(values.data(), size).cwiseAbs().cast<double>();
}

/// The fewest modes that hold nearly all of the error and of the channel.
Eigen::Index modes_to_keep(const Eigen::ArrayXd& channel, const Eigen::ArrayXd& error) {
    Eigen::Index left_out = 0;
    while (left_out + 1 < error.size() &&
           error.tail(left_out + 1).sum() < dropped_error_share * error.sum() &&
           channel.tail(left_out + 1).sum() < dropped_channel_share * channel.sum()) {
        ++left_out;
    }
    return error.size() - left_out;
}

/// The first \p kept powers, with the rest and \p extra shared out among them.
Eigen::ArrayXd folded(const Eigen::ArrayXd& powers, Eigen::Index kept, double extra) {
    return powers.head(kept) +
           (powers.tail(powers.size() - kept).sum() + extra) / static_cast<double>(kept);
}

} // namespace

// The work is on snapshots: the channel times the pilots' magnitudes, in which noise is white.
class ChannelEstimator::State {
public:
    State(const Frame& frame, const Pilots& pilots, const DelayProfile& start, int max_modes)
        : d_size(frame.subcarriers()), d_periods(frame.pilot_symbols()),
          d_max_modes(check::in_range("max_modes", max_modes, 1, 2048)),
          d_weights(magnitudes(pilots.values())), d_learner(frame, d_weights, start),
          d_noise({noise_memory_slots * noise_freedom(), noise_change_threshold}),
          d_last_shape(Eigen::VectorXd::Zero(d_weights.size())) {}

    ChannelEstimate estimate(const Eigen::VectorXcd& snapshot, double period_noise) {
        const double energy = snapshot.squaredNorm();
        const double reading = std::max(period_noise / d_periods, noise_floor * energy / d_size);
        d_noise.observe(reading, noise_freedom());
        const double noise = d_noise.power();
        d_level.add(std::max(energy - d_size * noise, noise), change_to(snapshot));
        d_learner.observe(snapshot, noise, d_level.fades_per_slot());
        Eigen::VectorXcd inside = fit(snapshot);

        const ChannelModes& modes = d_learner.modes();
        const Eigen::ArrayXd seen = inside.array().abs2();
        // A mode that is far stronger than its prior would be shrunk by more than its error says.
        const Eigen::ArrayXd channel = (modes.powers.array() * d_level.power() / modes.powers.sum())
                                           .max(seen / most_mode_surprise - noise);
        const Eigen::ArrayXd wiener = channel / (channel + noise);
        inside.array() *= wiener;

        // Stein's unbiased estimate of the error exceeds what the prior predicts by as much as
        // the residual exceeds its own prediction.
        const double outside = energy - seen.sum();
        const double freedom = d_size - wiener.sum();
        const double excess = outside + ((1 - wiener).square() * seen).sum() - freedom * reading;
        double misfit = std::max(excess, 0.0);
        if (fits_modes(outside, wiener.size())) {
            d_misfit.add(excess / noise, freedom + freedom * freedom / noise_freedom());
            misfit = d_misfit.excess() * noise;
        }
        return report(modes.vectors * inside, channel, wiener * noise, misfit);
    }

private:
    /// The complex degrees of freedom of one slot's reading of the noise.
    double noise_freedom() const { return d_size * (d_periods - 1); }

    /// The relative distance from the last snapshot, less that of noise. It compares magnitudes,
    /// because the common phase and the timing change even when the channel does not.
    double change_to(const Eigen::VectorXcd& snapshot) {
        const Eigen::VectorXd shape = snapshot.cwiseAbs2().cwiseSqrt();
        const double last = d_last_shape.squaredNorm();
        const double distance = (shape - d_last_shape).squaredNorm() - d_size * d_noise.power();
        d_last_shape = shape;
        return last > 0 ? std::sqrt(std::max(distance, 0.0) / std::max(last, shape.squaredNorm()))
                        : 0.0;
    }

    /// A chi-square test: whether noise and the usual misfit explain the energy \p outside the span
    /// of so many \p modes.
    bool fits_modes(double outside, Eigen::Index modes) const {
        const double freedom = d_size - static_cast<double>(modes);
        const double spread = std::sqrt(freedom + freedom * freedom * d_noise.relative_variance());
        return outside / d_noise.power() <
               freedom + d_misfit.excess() + fit_deviations * spread + fit_skew_allowance;
    }

    /// The snapshot in terms of the modes, which are widened first if it does not fit them.
    Eigen::VectorXcd fit(const Eigen::VectorXcd& snapshot) {
        constexpr int most_rounds = 4; // each reaches paths 20 dB weaker than the last
        for (int round = 0;; ++round) {
            Eigen::VectorXcd inside = d_learner.modes().vectors.adjoint() * snapshot;
            if (fits_modes(snapshot.squaredNorm() - inside.squaredNorm(), inside.size()) ||
                round == most_rounds || !d_learner.widen(snapshot, d_noise.power())) {
                return inside;
            }
        }
    }

    ChannelEstimate report(const Eigen::VectorXcd& estimate, const Eigen::ArrayXd& channel,
                           const Eigen::ArrayXd& error, double misfit) const {
        const Eigen::Index kept = std::min(modes_to_keep(channel, error), d_max_modes);
        const Eigen::ArrayXd error_power = folded(error, kept, misfit) / d_size;
        const Eigen::ArrayXd channel_power = folded(channel, kept, misfit) / d_size;
        ChannelEstimate result;
        result.error_power.assign(error_power.begin(), error_power.end());
        result.channel_power.assign(channel_power.begin(), channel_power.end());
        result.noise = d_noise.power() * d_periods;
        result.estimate.reserve(estimate.size());
        result.error_variance.reserve(estimate.size());
        result.basis.reserve(kept * estimate.size());
        for (Eigen::Index n = 0; n < estimate.size(); ++n) {
            const double scale = std::sqrt(d_size) / d_weights[n];
            double variance = 0;
            for (Eigen::Index mode = 0; mode < kept; ++mode) {
                const std::complex<double> value = scale * d_learner.modes().vectors(n, mode);
                result.basis.emplace_back(value);
                variance += std::norm(value) * error_power[mode];
            }
            result.estimate.emplace_back(estimate[n] / d_weights[n]);
            result.error_variance.push_back(variance);
        }
        return result;
    }

    double d_size;
    double d_periods;
    Eigen::Index d_max_modes;
    Eigen::VectorXd d_weights;
    DelayLearner d_learner;
    NoiseTracker d_noise;
    ChannelLevel d_level;
    MisfitLevel d_misfit;
    Eigen::VectorXd d_last_shape;
};

ChannelEstimator::ChannelEstimator(const Frame& frame, const Pilots& pilots,
                                   const DelayProfile& start, int max_modes)
    : d_state(std::make_unique<State>(frame, pilots, start, max_modes)) {}

ChannelEstimator::~ChannelEstimator() = default;

ChannelEstimate ChannelEstimator::estimate(const std::vector<std::complex<double>>& spectrum,
                                           double noise) {
    const auto size = static_cast<Eigen::Index>(spectrum.size());
    return d_state->estimate(Eigen::Map<const Eigen::VectorXcd>(spectrum.data(), size), noise);
}

DelayProfile even_profile(const Frame& frame, double max_delay) {
    const double samples = check::non_negative("max_delay", max_delay) * frame.sample_rate();
    const int taps = static_cast<int>(std::min(samples, frame.fft_size() - 1.0)) + 1;
    return DelayProfile::named("taps", std::min(taps, most_profile_paths), frame.sample_rate());
}

} // namespace gr::underlay::phy
