// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/scratch.h"
#include "modem/smoother_kernels.h"

#include <complex>
#include <vector>

namespace gr::underlay::phy {

/// What is expected of a channel over the subcarriers: turn * channel = modes z, where the entries
/// of z are independent, with a common variance that is called the level.
struct ChannelShape {
    /// N phasors that remove the mean delay.
    std::vector<std::complex<float>> turn;
    /// By rising term. On subcarrier n, a mode is amplitude * cos(pi term (n + 1/2) / N). There are
    /// none if nothing is known.
    std::vector<smoother_kernels::Mode> modes;
};

/// value = amplitude * channel + noise. The noise is a variance.
struct Observation {
    int subcarrier;
    std::complex<double> value;
    double amplitude;
    double noise;
};
using Observations = std::vector<Observation>;

/*!
 * LMMSE estimation of a channel from some of its subcarriers (Edfors et al., 1998).
 *
 * With W the rows of the modes, each times its observation's amplitude over the noise's deviation,
 * and u the observed values in that deviation:
 *
 *     z = (W^T W + I / level)^-1 W^T u.
 *
 * What the modes cannot explain is measured too, as a misfit that is independent between
 * subcarriers. So a wrong shape costs the gain of smoothing, and no more. The arithmetic is in
 * double precision, because the condition number of W^T W grows with the SNR.
 */
class Smoother {
public:
    struct Estimate {
        std::complex<double> value;
        double error;
    };
    using Estimates = std::vector<Estimate>;

    explicit Smoother(int subcarriers);

    /// Begins a problem. \p shape must stay as it is until the next one.
    void observe(const ChannelShape& shape, const Observations& observations);
    /// The same, more cheaply, if only the observations' values have changed.
    void observe_again(const Observations& observations);

    /// The level that the values show, by the method of moments; 0 unless it is significant.
    double level();
    /// For each observation: its value without the noise, and the leverage, which is the variance
    /// of the error over that of the noise.
    const Estimates& fit(double level);
    /// Of the last fit: a variance, in the channel's units; 0 unless it is significant.
    double misfit() const { return d_misfit; }

    /// After a fit at a level above 0: of a channel at that level, against noise alone.
    double log_likelihood_ratio() const;
    /// After such a fit: the channel on all N subcarriers, and the variance of its error.
    void channel(Estimates& estimates);

private:
    void make_gram(const double* sums);

    std::vector<double> d_cosines; // of the first term, on each subcarrier
    std::vector<double> d_ones;

    const ChannelShape* d_shape = nullptr;
    int d_modes = 0, d_mode_width = 0;
    int d_count = 0, d_width = 0; // of the observations
    std::vector<std::complex<double>> d_whitening;
    Scratch<double> d_weights; // amplitudes over deviations
    Scratch<double> d_rows;    // W^T
    Scratch<double> d_gram;    // G = W^T W
    double d_trace = 0, d_norm = 0;
    Scratch<double> d_seen; // u

    double d_ridge = 0;
    Scratch<double> d_factor;    // U, with U^T U = G + ridge I
    Scratch<double> d_solved;    // U^-T W^T
    Scratch<double> d_projected; // U^-T W^T u
    Scratch<double> d_work;
    Estimates d_fit;
    double d_misfit = 0;
};

} // namespace gr::underlay::phy
