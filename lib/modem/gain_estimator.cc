// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/gain_estimator.h"

#include "frame/limits.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {
namespace {

// Forgetting factors, for memories of 16 and 32 soundings. Longer ones hear weaker users, and
// follow a changing channel later. The mean delay changes more slowly than the terms' powers.
constexpr double kept_per_sounding = 15.0 / 16;
constexpr double turn_kept_per_sounding = 31.0 / 32;

// A significance s lets a term of pure noise pass with a probability of at most exp(-s).
/// For the filter. It is low, because a false term has little power and so gets a small weight.
constexpr double term_significance = 1.5;
/// For hearing a user by its profile alone, over all the terms within the prefix together.
constexpr double profile_significance = 6;
/// A sounding contradicts the profile if noise alone is over exp(3) = 20 times as likely.
constexpr double least_log_likelihood_ratio = -3;

/// A term or a whole response this many times above or below what was learnt has changed. Rayleigh
/// fading exceeds its mean by so much only with the probability exp(-10).
constexpr double change_ratio = 10;

} // namespace

GainEstimator::GainEstimator(const Frame& frame)
    : d_frame(frame), d_forward(2 * frame.subcarriers()), d_inverse(2 * frame.subcarriers()),
      d_profiles(frame.users(), Profile{{}, Eigen::ArrayXd::Zero(frame.subcarriers())}) {}

// An exponential mean with inverse-variance weights, since the sounding power may vary. It restarts
// when the response has become much weaker.
void GainEstimator::Profile::learn(const Eigen::ArrayXd& observed, double noise) {
    const double expected = std::max(terms.mean(), 0.0) + noise;
    if (observed.mean() * change_ratio < expected) {
        weight = 0;
    }
    const double own_weight = 1 / std::pow(weight > 0 ? expected : observed.mean() + noise, 2);
    weight = kept_per_sounding * weight + own_weight;
    const double share =
        std::max(own_weight / weight, std::min(1 - kept_per_sounding, 1 - noise / expected));
    terms = (1 - share) * terms + share * (observed - noise);
    variance = std::pow(1 - share, 2) * variance + std::pow(share * noise, 2);
    largest_part = std::max((1 - share) * largest_part, share * noise);
}

// Bernstein's bound on a weighted sum of exponentials.
Eigen::ArrayXd GainEstimator::Profile::significant(double significance) const {
    const double threshold = std::sqrt(2 * significance * variance) + significance * largest_part;
    return (terms > threshold).select(terms, 0.0);
}

Eigen::ArrayXcf GainEstimator::without_mean_delay(Profile& profile, const Eigen::ArrayXcf& response,
                                                  std::int64_t offset) const {
    const Eigen::Index count = response.size();
    const std::complex<double> window_turn = std::polar(
        1.0, 2 * M_PI * static_cast<double>(offset % d_frame.fft_size()) / d_frame.fft_size());
    const std::complex<double> turn =
        (response.tail(count - 1) * response.head(count - 1).conjugate()).sum() /
        (response.abs2().sum() + silence_power);
    profile.turn = turn_kept_per_sounding * profile.turn + turn * std::conj(window_turn);

    const std::complex<double> step = std::polar(1.0, -std::arg(profile.turn * window_turn));
    std::complex<double> phasor = 1;
    Eigen::ArrayXcf result(count);
    for (Eigen::Index n = 0; n < count; ++n) {
        phasor *= n == count / 2 ? step * step : step; // over the DC bin
        result[n] = response[n] * static_cast<gr_complex>(phasor);
    }
    return result;
}

// The cosine transform is the FFT of the response followed by its mirror image.
Eigen::ArrayXd GainEstimator::term_powers(const Eigen::ArrayXcf& response) {
    const Eigen::Index count = response.size();
    std::reverse_copy(response.begin(), response.end(),
                      std::copy(response.begin(), response.end(), d_forward.get_inbuf()));
    d_forward.execute();
    Eigen::ArrayXd powers =
        Eigen::Map<Eigen::ArrayXcf>(d_forward.get_outbuf(), count).abs2().cast<double>() /
        (2.0 * count);
    powers[0] /= 2;
    return powers;
}

// Of the response last given to term_powers.
Eigen::ArrayXd GainEstimator::filtered_power(const Eigen::ArrayXd& weights) {
    const Eigen::Index count = weights.size();
    for (Eigen::Index m = 0; m < 2 * count; ++m) {
        const double weight = m == count ? 0 : weights[std::min(m, 2 * count - m)];
        d_inverse.get_inbuf()[m] =
            d_forward.get_outbuf()[m] * static_cast<float>(weight / (2.0 * count));
    }
    d_inverse.execute();
    return Eigen::Map<Eigen::ArrayXcf>(d_inverse.get_outbuf(), count).abs2().cast<double>();
}

// Whether a channel within the prefix has been learnt, and a likelihood-ratio test of this sounding
// does not contradict it. This hears a user whose single soundings are too weak to detect.
bool GainEstimator::matches_profile(const Profile& profile, const Eigen::ArrayXd& observed,
                                    double noise) const {
    const Eigen::Index count = observed.size();
    const Eigen::Index smooth = 2 + count * d_frame.cyclic_prefix() / d_frame.fft_size();
    const Eigen::ArrayXd sure =
        profile.significant(std::log(smooth) + profile_significance).head(smooth);
    if (!(sure.maxCoeff() >
          std::max(0.0, change_ratio * profile.terms.tail(count - smooth).mean()))) {
        return false;
    }
    const Eigen::ArrayXd weights = sure / (sure + noise);
    return (weights * observed.head(smooth) / noise - (1 + sure / noise).log()).sum() >
           least_log_likelihood_ratio;
}

std::optional<Eigen::ArrayXd> GainEstimator::estimate(int user, const Eigen::ArrayXcf& response,
                                                      const Eigen::ArrayXf& noise, double power,
                                                      std::int64_t offset, bool detected) {
    Profile& profile = d_profiles[user];
    const double mean_noise = noise.mean();
    const double unit = 1 / (mean_noise * power);
    const double term_noise = 1 / power;
    const Eigen::ArrayXd observed =
        unit * term_powers(without_mean_delay(profile, response, offset));
    profile.learn(observed, term_noise);
    if (!detected && !matches_profile(profile, observed, term_noise)) {
        return std::nullopt;
    }
    Eigen::ArrayXd prior = profile.significant(term_significance);
    prior = (observed > change_ratio * (prior + term_noise)).select(observed - term_noise, prior);
    const Eigen::ArrayXd weights = prior / (prior + term_noise);
    return (unit * filtered_power(weights) + weights.mean() * term_noise) * mean_noise /
           noise.cast<double>();
}

} // namespace gr::underlay::phy
