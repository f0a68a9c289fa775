// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stats/error_modes.h"
#include "stats/interference.h"
#include "stats/nearly_normal.h"
#include "stats/quadratic_form.h"

namespace gr::underlay::stats {

/// A view of every user's channel to one primary user: an estimate with a Gaussian error.
/// Users are independent of each other.
struct GaussianChannel {
    enum class Errors {
        independent, ///< there is no factor
        shared,      ///< `factor` (N, rank) is that of every user's correlation matrix
        per_user,    ///< `factor` (K, N, rank) is that of each user's covariance
        modal        ///< `modes` gives each user's covariance; `factor` and `rank` are unused
    };

    int users;
    int subcarriers;
    const std::complex<double>* estimate; ///< (K, N)
    const double* error_variance;         ///< (K, N)
    Errors errors;
    const std::complex<double>* factor;
    int rank;
    const ModalError* modes = nullptr; ///< (K,)
};

/// The interference I = sum of power * |h|^2 over such a channel, which is a QuadraticForm.
///
/// The gradient of its quantile Q in one power is that gain's conditional mean E[|h|^2 | I = Q]
/// (Gourieroux, Laurent and Scaillet, 2000). That of mean + kappa * deviation is
/// E[|h|^2] + kappa * cov(|h|^2, I) / deviation.
///
/// Where modal errors are small beside the estimates, quantile and deviation are the close upper
/// bounds of NearlyNormal. The channel's arrays must not change until the next reset().
class GaussianInterference : public Interference {
public:
    enum class Measure {
        quantile, ///< the level that is exceeded with the probability `parameter`
        moments   ///< the mean plus `parameter` standard deviations
    };

    GaussianInterference(const GaussianChannel& channel, Measure measure, double parameter);

    /// Moves to another channel, of any shape, and keeps the buffers.
    void reset(const GaussianChannel& channel, double parameter);

    int users() const override { return d_channel.users; }
    int subcarriers() const override { return d_channel.subcarriers; }
    double level(const double* power) override;
    bool linearise(const double* power, double* cost) override;

    /// The probability that the interference exceeds `limit`.
    double outage(const double* power, double limit);

    /// The standard deviation of the interference.
    double deviation(const double* power);

private:
    UserChannel channel_of(int user);
    bool has_power(int user, const double* power) const;
    /// Returns false if the errors are not modal, or not all in their modes.
    bool approximate(const double* power, NearlyNormal& law);
    void decompose(const double* power);
    void linearise_user(int user, const double* power, double* cost);
    void linearise_independent(const double* power, double* cost);
    /// Sets d_tilts for modes of these scales. For a quantile, the tilts give E[gain | I].
    void average_tilts(const std::vector<double>& scale);

    GaussianChannel d_channel{};
    Measure d_measure;
    double d_parameter = 0;
    QuadraticForm d_form;
    Contour d_contour;
    std::vector<ErrorModes> d_modes;
    // These are made when they are first needed.
    std::vector<PlanarMatrix> d_factors;
    std::vector<ModalFactor> d_modal;
    std::vector<bool> d_is_ready;          ///< for each user, whether its factor of either kind is
    NearlyNormal d_normal, d_other_normal; ///< of the last level() and the last deviation()
    bool d_is_normal = false;              ///< whether that level was its quantile
    double d_normal_quantile = 0;
    ErrorModes::Workspace d_work;
    Tilts d_tilts;
};

} // namespace gr::underlay::stats
