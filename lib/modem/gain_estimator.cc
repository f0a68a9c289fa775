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
      d_profiles(frame.users(), ChannelProfile(frame)), d_smoother(frame.subcarriers()),
      d_channel(frame.subcarriers()), d_window_turn(frame.subcarriers(), 1.0F) {}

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
const gr_complex* GainEstimator::filtered(const Eigen::ArrayXd& weights) {
    const Eigen::Index count = weights.size();
    for (Eigen::Index m = 0; m < 2 * count; ++m) {
        const double weight = m == count ? 0 : weights[std::min(m, 2 * count - m)];
        d_inverse.get_inbuf()[m] =
            d_forward.get_outbuf()[m] * static_cast<float>(weight / (2.0 * count));
    }
    d_inverse.execute();
    return d_inverse.get_outbuf();
}

const Smoother::Estimates* GainEstimator::estimate(int user, const Sounding& sounding,
                                                   const Observations& payload,
                                                   SoundingDetector& detector) {
    const bool is_comb =
        static_cast<Eigen::Index>(sounding.subcarriers.size()) < sounding.response.size();
    bool is_heard =
        is_comb ? smooth(user, sounding, {}) : from_whole_band(user, sounding, detector);
    if (!payload.empty() && (!is_heard || is_weak())) {
        is_heard |= smooth(user, sounding, payload);
    }
    if (!is_heard) {
        return nullptr;
    }
    if (sounding.offset != d_window_offset) {
        d_profiles[user].window_turn(sounding.offset, d_window_turn);
        d_window_offset = sounding.offset;
    }
    for (std::size_t n = 0; n < d_channel.size(); ++n) {
        d_channel[n].value *= std::complex<double>(d_window_turn[n]);
    }
    return &d_channel;
}

bool GainEstimator::is_weak() const {
    double errors = 0, gains = 0;
    for (const auto& [value, error] : d_channel) {
        errors += error;
        gains += std::norm(value);
    }
    return errors > weak_error_share * gains;
}

bool GainEstimator::from_whole_band(int user, const Sounding& sounding,
                                    SoundingDetector& detector) {
    ChannelProfile& profile = d_profiles[user];
    const double unit = 1 / (sounding.noise.mean() * sounding.power);
    const double noise = 1 / sounding.power;
    profile.learn_delay(detector.delay_profile(sounding.response), sounding.offset);
    const Eigen::Map<const Eigen::ArrayXcf> turn(profile.shape(sounding.offset).turn.data(),
                                                 sounding.response.size());
    const Eigen::ArrayXd observed = unit * term_powers(sounding.response * turn);
    profile.learn_terms(observed, noise);
    const bool detected = detector.significance(sounding.response) > sounding_significance;
    if (!detected && !matches(profile.sure_terms(), observed, noise)) {
        return false;
    }
    Eigen::ArrayXd prior = profile.significant(term_significance);
    prior = (observed > surprise_ratio * (prior + noise)).select(observed - noise, prior);
    const Eigen::ArrayXd weights = prior / (prior + noise);
    const gr_complex* channel = filtered(weights);
    const double amplitude = std::sqrt(unit), error = weights.mean() * noise;
    for (Eigen::Index n = 0; n < turn.size(); ++n) {
        d_channel[n] = {amplitude * std::complex<double>(channel[n] * std::conj(turn[n])), error};
    }
    return true;
}

bool GainEstimator::smooth(int user, const Sounding& sounding, const Observations& payload) {
    ChannelProfile& profile = d_profiles[user];
    const ChannelShape& shape = profile.shape(sounding.offset);
    if (shape.modes.empty()) {
        return false;
    }
    const double unit = std::sqrt(sounding.noise.mean());
    const double amplitude =
        unit * std::sqrt(sounding.power * static_cast<double>(sounding.response.size()) /
                         static_cast<double>(sounding.subcarriers.size()));
    d_observations.clear();
    for (const int n : sounding.subcarriers) {
        d_observations.push_back({n, sounding.response[n], amplitude, sounding.noise[n]});
    }
    for (const Observation& each : payload) {
        d_observations.push_back({each.subcarrier, each.value, unit * each.amplitude,
                                  each.noise + weak_error_share * std::norm(each.value)});
    }
    d_smoother.observe(shape, d_observations);
    const double level = d_smoother.level();
    d_smoother.fit(level > surprise_ratio ? level : 1.0);
    const bool is_expected = profile.sure_terms().size() > 0;
    if (!(d_smoother.log_likelihood_ratio() >
          (is_expected ? least_log_likelihood_ratio : sounding_significance))) {
        return false;
    }
    d_smoother.channel(d_channel);
    for (Smoother::Estimate& each : d_channel) {
        each.error += d_smoother.misfit();
    }
    return true;
}

} // namespace gr::underlay::phy
