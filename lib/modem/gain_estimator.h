// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/channel_profile.h"
#include "modem/sounding_detector.h"

#include <gnuradio/fft/fft.h>

namespace gr::underlay::phy {

/*!
 * Each user's channel on every subcarrier, from sounding that may lie below the noise.
 *
 * Sounding over the whole band updates the user's ChannelProfile, and is Wiener-filtered in the
 * domain of the DCT: a term of mean power c in noise v is scaled by c / (c + v). Sounding on a comb
 * of subcarriers is interpolated by a Smoother, under that profile. So is weak sounding, together
 * with the references of the user's payload, which then hold far more energy.
 */
class GainEstimator {
public:
    struct Sounding {
        /// A SoundingDetector::response, and its noise power by subcarrier.
        Eigen::ArrayXcf response;
        Eigen::ArrayXf noise;
        /// The granted sounding power.
        double power;
        /// Of the FFT window, which turns the response.
        std::int64_t offset;
        /// The subcarriers that it covers.
        std::vector<int> subcarriers;
    };

    explicit GainEstimator(const Frame& frame);

    /// The channel on each subcarrier, until the next call; null if the user was not heard.
    /// \p payload may be empty.
    ///
    /// It is per unit of power, in units of the mean noise, and as a window at offset 0 would see
    /// it. The squared magnitude plus the error's variance is the gain's posterior mean. That is
    /// positive, and has no selection bias when the allocator picks the largest.
    const Smoother::Estimates* estimate(int user, const Sounding& sounding,
                                        const Observations& payload, SoundingDetector& detector);

    ChannelProfile& profile(int user) { return d_profiles[user]; }

private:
    // These set d_channel, unless they return false.
    bool from_whole_band(int user, const Sounding& sounding, SoundingDetector& detector);
    bool smooth(int user, const Sounding& sounding, const Observations& payload);

    bool is_weak() const;
    Eigen::ArrayXd term_powers(const Eigen::ArrayXcf& response);
    const gr_complex* filtered(const Eigen::ArrayXd& weights);

    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
    std::vector<ChannelProfile> d_profiles;
    Smoother d_smoother;
    Observations d_observations;
    Smoother::Estimates d_channel;
    std::vector<gr_complex> d_window_turn;
    std::int64_t d_window_offset = 0; // that it is for
};

} // namespace gr::underlay::phy
