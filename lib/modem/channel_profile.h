// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/smoother.h"

#include <gnuradio/gr_complex.h>
#include <gnuradio/underlay/frame.h>

#include <Eigen/Core>

#include <cstdint>

namespace gr::underlay::phy {

/*!
 * The statistics of one user's channel, learnt from its soundings: its mean delay, and the mean
 * power of each term of the discrete cosine transform (DCT) of its response without that delay.
 * Few terms have power, because such a response is smooth.
 *
 * Powers are SNRs per unit of granted power. An offset is that of the FFT window, in samples.
 */
class ChannelProfile {
public:
    explicit ChannelProfile(const Frame& frame);

    /// \p profile is a SoundingDetector::delay_profile.
    void learn_delay(const Eigen::ArrayXf& profile, std::int64_t offset);
    /// \p observed holds the squared magnitudes of the terms, with \p noise in each.
    void learn_terms(const Eigen::ArrayXd& observed, double noise);

    /// The N phasors that remove what the window's offset has done to a response.
    void window_turn(std::int64_t offset, std::vector<gr_complex>& phasors) const;
    /// The powers that stand out from noise by \p significance; the others as 0. A term of pure
    /// noise passes with a probability of at most exp(-significance).
    Eigen::ArrayXd significant(double significance) const;
    /// Those of the terms within the prefix, if they surely show a channel; otherwise none.
    const Eigen::ArrayXd& sure_terms() const { return d_sure_terms; }
    /// The channel's own variance is that of level 1.
    const ChannelShape& shape(std::int64_t offset);

private:
    Eigen::Index smooth_terms() const;
    double window_angle(std::int64_t offset) const;
    Eigen::ArrayXd find_sure_terms() const;
    void make_ramp(double angle, std::vector<gr_complex>& phasors) const;

    Frame d_frame;
    Eigen::ArrayXf d_delays;   // shares of the power, by delay behind the shared clock
    double d_soundings = 0;    // that it holds
    double d_angle = 0;        // by which the mean delay turns a subcarrier against the one below
    Eigen::ArrayXd d_terms;    // less the power of noise
    double d_weight = 0;       // of all that the mean holds
    double d_variance = 0;     // that noise leaves in the mean
    double d_largest_part = 0; // the most noise power that one slot has put into it
    double d_memory = 1;       // in soundings
    Eigen::ArrayXd d_sure_terms;
    ChannelShape d_shape;
    double d_shape_angle = 0; // that its turn removes
};

} // namespace gr::underlay::phy
