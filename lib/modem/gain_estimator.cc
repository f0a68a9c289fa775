// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/gain_estimator.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {
namespace {

/// Noise passes for one user's sounding in at most about exp(-5) = 0.7% of slots.
constexpr double sounding_significance = 5;
/// The payload shows the channel half a slot later, and through an estimated frequency offset. That
/// counts as an error of this share of its gain, so it is used only if the sounding's is larger.
constexpr double weak_error_share = 0.03;
/// For the filter. It is low, because a false term has little power and so gets a small weight.
constexpr double term_significance = 1.5;
/// A sounding contradicts the profile if noise alone is over exp(3) = 20 times as likely.
constexpr double least_log_likelihood_ratio = -3;
/// A term or a level this many times above what was learnt has changed. Rayleigh fading exceeds its
/// mean by so much only with the probability exp(-10).
constexpr double surprise_ratio = 10;

// Whether a likelihood-ratio test of this sounding does not contradict the channel that has been
// learnt. This hears a user whose single soundings are too weak to detect.
bool matches(const Eigen::ArrayXd& sure, const Eigen::ArrayXd& observed, double noise) {
    const Eigen::ArrayXd weights = sure / (sure + noise);
    return sure.size() > 0 &&
           (weights * observed.head(sure.size()) / noise - (1 + sure / noise).log()).sum() >
               least_log_likelihood_ratio;
}

} // namespace

GainEstimator::GainEstimator(const Frame& frame)
    : d_forward(2 * frame.subcarriers()), d_inverse(2 * frame.subcarriers()),
      d_profiles(frame.users(), ChannelProfile(frame)) {}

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
Eigen::ArrayXcf GainEstimator::filtered(const Eigen::ArrayXd& weights) {
    const Eigen::Index count = weights.size();
    for (Eigen::Index m = 0; m < 2 * count; ++m) {
        const double weight = m == count ? 0 : weights[std::min(m, 2 * count - m)];
        d_inverse.get_inbuf()[m] =
            d_forward.get_outbuf()[m] * static_cast<float>(weight / (2.0 * count));
    }
    d_inverse.execute();
    return Eigen::Map<Eigen::ArrayXcf>(d_inverse.get_outbuf(), count);
}

GainEstimator::Estimate GainEstimator::estimate(int user, const Sounding& sounding,
                                                const Observations& payload,
                                                SoundingDetector& detector) {
    const bool is_comb =
        static_cast<Eigen::Index>(sounding.subcarriers.size()) < sounding.response.size();
    Estimate result =
        is_comb ? smoothed(user, sounding, {}) : from_whole_band(user, sounding, detector);
    const bool is_weak =
        !result || result->error_variance.mean() > weak_error_share * result->values.abs2().mean();
    if (is_weak && !payload.subcarriers.empty()) {
        if (Estimate better = smoothed(user, sounding, payload)) {
            return better;
        }
    }
    return result;
}

GainEstimator::Estimate GainEstimator::from_whole_band(int user, const Sounding& sounding,
                                                       SoundingDetector& detector) {
    ChannelProfile& profile = d_profiles[user];
    const double unit = 1 / (sounding.noise.mean() * sounding.power);
    const double noise = 1 / sounding.power;
    profile.learn_delay(detector.delay_profile(sounding.response), sounding.offset);
    const Eigen::ArrayXcf turn = profile.turn(sounding.offset);
    const Eigen::ArrayXd observed = unit * term_powers(sounding.response * turn);
    profile.learn_terms(observed, noise);
    const bool detected = detector.significance(sounding.response) > sounding_significance;
    if (!detected && !matches(profile.sure_terms(), observed, noise)) {
        return std::nullopt;
    }
    Eigen::ArrayXd prior = profile.significant(term_significance);
    prior = (observed > surprise_ratio * (prior + noise)).select(observed - noise, prior);
    const Eigen::ArrayXd weights = prior / (prior + noise);
    const Eigen::ArrayXcf channel =
        filtered(weights) * turn.conjugate() * profile.window_turn(sounding.offset);
    return Smoother::Channel{std::sqrt(unit) * channel.cast<std::complex<double>>(),
                             Eigen::ArrayXd::Constant(channel.size(), weights.mean() * noise)};
}

GainEstimator::Estimate GainEstimator::smoothed(int user, const Sounding& sounding,
                                                const Observations& payload) const {
    const ChannelProfile& profile = d_profiles[user];
    const ChannelShape shape = profile.shape(sounding.offset);
    if (shape.modes.cols() == 0) {
        return std::nullopt;
    }
    std::vector<int> subcarriers = sounding.subcarriers;
    subcarriers.insert(subcarriers.end(), payload.subcarriers.begin(), payload.subcarriers.end());
    const auto count = static_cast<Eigen::Index>(sounding.subcarriers.size());
    const double power = sounding.power * static_cast<double>(sounding.response.size()) / count;
    Eigen::ArrayXcd observed(subcarriers.size());
    Eigen::ArrayXd amplitudes(subcarriers.size()), noise(subcarriers.size());
    observed << sounding.response(sounding.subcarriers).cast<std::complex<double>>(),
        payload.values;
    amplitudes << Eigen::ArrayXd::Constant(count, std::sqrt(power)), payload.amplitudes;
    noise << sounding.noise(sounding.subcarriers).cast<double>(),
        payload.noise + weak_error_share * payload.values.abs2();
    Smoother smoother(shape, subcarriers, amplitudes * std::sqrt(sounding.noise.mean()), noise);
    const double level = smoother.level(observed);
    const Smoother::Fit fit = smoother.fit(observed, level > surprise_ratio ? level : 1.0);
    const bool is_expected = profile.sure_terms().size() > 0;
    if (!(fit.log_likelihood_ratio >
          (is_expected ? least_log_likelihood_ratio : sounding_significance))) {
        return std::nullopt;
    }
    Smoother::Channel channel = smoother.channel();
    channel.values *= profile.window_turn(sounding.offset).cast<std::complex<double>>();
    channel.error_variance += fit.misfit;
    return channel;
}

} // namespace gr::underlay::phy
