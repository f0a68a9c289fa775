// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scheduling/sightings.h"
#include "stats/gaussian_interference.h"

namespace gr::underlay::scheduling {

/// The channels to one PU during a grant: estimates, with errors that have the reports' modes.
///
/// An error no larger than the newest estimate's is correlated across subcarriers as that is. What
/// a forecast adds to it comes from fading, and is correlated as the channel itself.
class Forecast {
public:
    Forecast(int users, int subcarriers);

    /// Call it once `estimate` and `variance` are written. Throws if they are not finite.
    void complete(const NewestSightings& sightings);

    /// Lets go of the sightings, whose bases are large. Until `complete`, the errors have one mode.
    void forget_modes();

    /// Whether there is no error at all.
    bool is_certain() const { return d_is_certain; }

    /// The level that the interference exceeds with the probability `outage`. Each call returns the
    /// same object.
    stats::Interference& quantile(double outage);

    /// The standard deviation of the interference.
    double deviation(const double* power) { return d_interference.deviation(power); }

    /// The deviation that the estimates' errors give the interference, over that if they were in
    /// phase. To first order in an error of covariance B diag(e) B^H, the variance of one user's
    /// interference is 2 sum_m e_m |sum_n p_n conj(h_n) B_nm|^2.
    double error_coherence(const double* power) const;

    /// The most modes that any user has, and at least 1.
    std::size_t rank() const;

    /// Writes factors F of the users' error covariances F F^H, as (K, N, rank).
    void write_factor(std::complex<double>* factor) const;

    int users() const { return static_cast<int>(d_modes.size()); }
    int subcarriers() const { return d_subcarriers; }

    std::vector<std::complex<double>> estimate;
    std::vector<double> variance, mean_gain;

private:
    stats::GaussianChannel channel() const;

    int d_subcarriers;
    NewestSightings d_sightings;
    std::vector<std::vector<double>> d_mode_power;
    std::vector<stats::ModalError> d_modes;
    bool d_is_certain = true;
    double d_outage;
    stats::GaussianInterference d_interference;
};

} // namespace gr::underlay::scheduling
