// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/channel_estimator.h"

#include "frame/checks.h"
#include "frame/limits.h"
#include "frame/noise_tracker.h"
#include "sensing/channel_levels.h"
#include "sensing/delay_learner.h"
#include "sensing/sensing_kernels.h"
#include "sensing/shared_pool.h"

#include <cfloat>
#include <numeric>
#include <utility>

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

double sum_from(const std::vector<double>& values, std::size_t first = 0) {
    return std::accumulate(values.begin() + first, values.end(), 0.0);
}

/// The fewest modes that hold nearly all of the error and of the channel.
std::size_t modes_to_keep(const std::vector<double>& channel, const std::vector<double>& error) {
    double error_to_spare = dropped_error_share * sum_from(error);
    double channel_to_spare = dropped_channel_share * sum_from(channel);
    std::size_t kept = error.size();
    for (; kept > 1 && error[kept - 1] < error_to_spare && channel[kept - 1] < channel_to_spare;
         --kept) {
        error_to_spare -= error[kept - 1];
        channel_to_spare -= channel[kept - 1];
    }
    return kept;
}

/// Keeps the first \p kept powers, shares the rest and \p extra out among them, and scales them.
void fold(std::vector<double>& powers, std::size_t kept, double extra, double scale) {
    const double share = (sum_from(powers, kept) + extra) / static_cast<double>(kept);
    powers.resize(kept);
    for (double& power : powers) {
        power = (power + share) * scale;
    }
}

std::string grid_key(const Frame& frame, const Pilots& pilots) {
    std::vector<float> magnitudes;
    for (const gr_complex value : pilots.values()) {
        magnitudes.push_back(std::abs(value));
    }
    return sharing_key(magnitudes, frame.fft_size());
}

} // namespace

// The work is on snapshots: the channel times the pilots' magnitudes, in which noise is white.
class ChannelEstimator::State {
public:
    State(const Frame& frame, const Pilots& pilots, const DelayProfile& start, int max_modes,
          double gain_per_power)
        : d_size(frame.subcarriers()), d_periods(frame.pilot_symbols()),
          d_max_modes(check::in_range("max_modes", max_modes, 1, 2048)),
          d_gain_per_power(gain_per_power),
          d_grids(SharedPool<DelayGrid>::join(grid_key(frame, pilots), frame, pilots)),
          d_learner(frame, start),
          d_noise({noise_memory_slots * noise_freedom(), noise_change_threshold}),
          d_last_shape(frame.subcarriers()) {}

    double period_noise() const { return d_noise.power() * d_periods; }

    const paths::PathEstimate& estimate(const Snapshot& snapshot, double period_noise) {
        const double energy =
            sensing_kernels::energy(snapshot.data(), static_cast<int>(snapshot.size()));
        const double reading = std::max(period_noise / d_periods, noise_floor * energy / d_size);
        d_noise.observe(reading, noise_freedom());
        const double noise = d_noise.power();
        d_level.add(std::max(energy - d_size * noise, noise), change_to(snapshot, energy));
        const double outside = fit(snapshot, energy);

        // Stein's unbiased estimate of the error exceeds what the prior predicts by as much as
        // the residual exceeds its own prediction.
        double residual = outside, freedom = d_size;
        const std::vector<double>& prior = d_learner.modes().powers();
        const double level = d_level.power() / sum_from(prior);
        d_result.channel_power.clear();
        d_result.error_power.clear();
        for (std::size_t mode = 0; mode < prior.size(); ++mode) {
            const double seen = std::norm(d_inside[mode]);
            // A mode far stronger than its prior would be shrunk by more than its error says.
            const double channel = std::max(prior[mode] * level, seen / most_mode_surprise - noise);
            const double wiener = channel / (channel + noise);
            d_inside[mode] *= wiener;
            residual += (1 - wiener) * (1 - wiener) * seen;
            freedom -= wiener;
            d_result.channel_power.push_back(channel);
            d_result.error_power.push_back(wiener * noise);
        }
        const double excess = residual - freedom * reading;
        double misfit = std::max(excess, 0.0);
        if (fits_modes(outside)) {
            d_misfit.add(excess / noise, freedom + freedom * freedom / noise_freedom());
            misfit = d_misfit.excess() * noise;
        }
        finish_result(misfit);
        return d_result;
    }

private:
    /// The complex degrees of freedom of one slot's reading of the noise.
    double noise_freedom() const { return d_size * (d_periods - 1); }

    /// The relative distance from the last snapshot, less that of noise. It compares magnitudes,
    /// because the common phase and the timing change even when the channel does not.
    double change_to(const Snapshot& snapshot, double energy) {
        const double last = std::exchange(d_last_energy, energy);
        const double agreement = sensing_kernels::replace_shape(
            snapshot.data(), static_cast<int>(snapshot.size()), d_last_shape.data());
        const double distance = energy + last - 2 * agreement - d_size * d_noise.power();
        return last > 0 ? std::sqrt(std::max(distance, 0.0) / std::max(last, energy)) : 0.0;
    }

    /// A chi-square test: whether noise and the usual misfit explain the energy \p outside the span
    /// of the modes.
    bool fits_modes(double outside) const {
        const double freedom = d_size - d_learner.modes().size();
        const double spread = std::sqrt(freedom + freedom * freedom * d_noise.relative_variance());
        return outside / d_noise.power() <
               freedom + d_misfit.excess() + fit_deviations * spread + fit_skew_allowance;
    }

    /// Learns from the snapshot, and puts it in terms of the modes, which are widened first if it
    /// does not fit them. Returns the energy outside them.
    double fit(const Snapshot& snapshot, double energy) {
        constexpr int most_rounds = 4; // each reaches paths 20 dB weaker than the last
        const auto grid = d_grids->borrow();
        d_learner.observe(*grid, snapshot, d_noise.power(), d_level.fades_per_slot());
        for (int round = 0;; ++round) {
            d_learner.modes().project(*grid, d_inside);
            double outside = energy;
            for (const std::complex<double> value : d_inside) {
                outside -= std::norm(value);
            }
            if (fits_modes(outside) || round == most_rounds ||
                !d_learner.widen(*grid, snapshot, d_noise.power())) {
                return outside;
            }
        }
    }

    void finish_result(double misfit) {
        d_result.paths = d_learner.modes().paths();
        d_learner.modes().to_amplitudes(d_inside, d_amplitudes);
        d_result.amplitudes.clear();
        for (const std::complex<double> amplitude : d_amplitudes) {
            d_result.amplitudes.emplace_back(amplitude * std::sqrt(d_gain_per_power));
            // Its rounding counts too, which matters only if the paths nearly cancel.
            misfit += d_size * std::norm(amplitude * (FLT_EPSILON / 2.0));
        }
        const std::size_t kept =
            std::min(modes_to_keep(d_result.channel_power, d_result.error_power), d_max_modes);
        fold(d_result.error_power, kept, misfit, d_gain_per_power / d_size);
        fold(d_result.channel_power, kept, misfit, d_gain_per_power / d_size);
    }

    double d_size;
    double d_periods;
    std::size_t d_max_modes;
    double d_gain_per_power;
    std::shared_ptr<SharedPool<DelayGrid>> d_grids;
    DelayLearner d_learner;
    NoiseTracker d_noise;
    ChannelLevel d_level;
    MisfitLevel d_misfit;
    std::vector<double> d_last_shape;
    double d_last_energy = 0;
    ChannelModes::Values d_inside, d_amplitudes;
    paths::PathEstimate d_result;
};

ChannelEstimator::ChannelEstimator(const Frame& frame, const Pilots& pilots,
                                   const DelayProfile& start, int max_modes, double gain_per_power)
    : d_state(std::make_unique<State>(frame, pilots, start, max_modes, gain_per_power)) {}

ChannelEstimator::~ChannelEstimator() = default;

const paths::PathEstimate& ChannelEstimator::estimate(const std::vector<gr_complex>& spectrum,
                                                      double noise) {
    return d_state->estimate(spectrum, noise);
}

double ChannelEstimator::noise() const {
    return d_state->period_noise();
}

DelayProfile even_profile(const Frame& frame, double max_delay) {
    const double samples = check::non_negative("max_delay", max_delay) * frame.sample_rate();
    const int taps = static_cast<int>(std::min(samples, frame.fft_size() - 1.0)) + 1;
    return DelayProfile::named("taps", std::min(taps, most_profile_paths), frame.sample_rate());
}

} // namespace gr::underlay::phy
