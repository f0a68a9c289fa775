// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>

#include <vector>

namespace gr::underlay::phy {

/// What is expected of a channel over the subcarriers: turn * channel = modes z, where the entries
/// of z are independent, with a common variance that is called the level.
struct ChannelShape {
    /// N phasors that remove the mean delay.
    Eigen::ArrayXcf turn;
    /// N x L. There are no columns if nothing is known.
    Eigen::MatrixXd modes;
};

/// values = amplitudes * channel + noise, on some subcarriers. The noise is a variance.
struct Observations {
    std::vector<int> subcarriers;
    Eigen::ArrayXcd values;
    Eigen::ArrayXd amplitudes;
    Eigen::ArrayXd noise;
};

/*!
 * LMMSE estimation of a channel from some of its subcarriers (Edfors et al., 1998).
 *
 * The observations are y = amplitude * channel + noise. With W the rows of the modes, each times
 * its amplitude over the noise's deviation, and u the observations in that deviation:
 *
 *     z = (W^T W + I / level)^-1 W^T u.
 *
 * What the modes cannot explain is measured too, as a misfit that is independent between
 * subcarriers. So a wrong shape costs the gain of smoothing, and no more.
 */
class Smoother {
public:
    struct Fit {
        /// Of each observation: its estimate without the noise, and the variance of the error over
        /// that of the noise.
        Eigen::ArrayXcd values;
        Eigen::ArrayXd leverage;
        /// A variance, in the channel's units; 0 unless it is significant.
        double misfit = 0;
        /// Of a channel at this level, against noise alone.
        double log_likelihood_ratio = 0;
    };
    struct Channel {
        Eigen::ArrayXcd values;
        Eigen::ArrayXd error_variance;
    };

    /// \p amplitudes and \p noise, a variance, belong to \p subcarriers. \p shape must outlive
    /// this.
    Smoother(const ChannelShape& shape, const std::vector<int>& subcarriers,
             const Eigen::ArrayXd& amplitudes, const Eigen::ArrayXd& noise);

    /// The level that \p observed shows, by the method of moments; 0 unless it is significant.
    double level(const Eigen::ArrayXcd& observed) const;
    Fit fit(const Eigen::ArrayXcd& observed, double level);
    /// On all N subcarriers, after a fit() at a level above 0.
    Channel channel() const;

private:
    using Parts = Eigen::Matrix<double, Eigen::Dynamic, 2>; // real and imaginary

    Parts whitened(const Eigen::ArrayXcd& observed) const;

    const ChannelShape& d_shape;
    Eigen::ArrayXcd d_whitening;
    Eigen::ArrayXd d_snr; // of a channel of magnitude 1
    Eigen::MatrixXd d_rows;
    Eigen::MatrixXd d_gram;
    Eigen::LLT<Eigen::MatrixXd> d_precision;
    Parts d_projected;
};

} // namespace gr::underlay::phy
