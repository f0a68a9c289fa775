// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>
#include <gnuradio/underlay/frame.h>

#include <Eigen/Core>

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::underlay::phy {

/*!
 * Each user's gain over noise on every subcarrier, from sounding that may lie below the noise.
 *
 * Wiener filtering in the domain of the discrete cosine transform (DCT):
 *
 * 1. Remove the mean delay, so that the response is smooth and few of its DCT terms have power.
 * 2. Update each term's mean power c over slots, and keep those significantly above the noise v.
 * 3. Scale each term by w = c / (c + v), and transform back to get the estimate h.
 * 4. The gain is the posterior mean of the squared magnitude, |h|^2 + mean(w) v.
 *
 * The posterior mean is positive, and has no selection bias when the allocator picks the largest.
 */
class GainEstimator {
public:
    explicit GainEstimator(const Frame& frame);

    /*!
     * \param response, noise a SoundingDetector::response, and its noise power by subcarrier.
     * \param power the granted sounding power.
     * \param offset of the FFT window, which turns the response.
     * \param detected whether the response is significant by itself.
     * \return SNR per unit of power; none if the user was not heard.
     */
    std::optional<Eigen::ArrayXd> estimate(int user, const Eigen::ArrayXcf& response,
                                           const Eigen::ArrayXf& noise, double power,
                                           std::int64_t offset, bool detected);

private:
    /// What is known of a user, in SNR per unit of power.
    struct Profile {
        std::complex<double> turn; // correlation of neighbouring subcarriers
        Eigen::ArrayXd terms;      // mean power of each cosine term, less that of noise
        double weight = 0;         // of all that the mean holds
        double variance = 0;       // that noise leaves in the mean
        double largest_part = 0;   // the most noise power that one slot has put into it

        void learn(const Eigen::ArrayXd& observed, double noise);
        /// The powers that stand out from noise by \p significance; the others as 0.
        Eigen::ArrayXd significant(double significance) const;
    };

    Eigen::ArrayXcf without_mean_delay(Profile& profile, const Eigen::ArrayXcf& response,
                                       std::int64_t offset) const;
    Eigen::ArrayXd term_powers(const Eigen::ArrayXcf& response);
    Eigen::ArrayXd filtered_power(const Eigen::ArrayXd& weights);
    bool matches_profile(const Profile& profile, const Eigen::ArrayXd& observed,
                         double noise) const;

    Frame d_frame;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
    std::vector<Profile> d_profiles;
};

} // namespace gr::underlay::phy
