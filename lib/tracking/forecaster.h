// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/user_forecaster.h"

namespace gr::underlay::tracking {

/// Forecasts the channels of all users from their estimates, with the error that it really makes.
///
/// docs/forecasting.md gives the method. Matrices are users x subcarriers, row by row. The error
/// is measured on amplitudes, so it describes the gains and not the phases. No two threads may
/// use one forecaster at once, not even to interpolate.
class Forecaster {
public:
    /// `doppler`, in cycles a slot, is a guess for the time until a user has a second estimate.
    Forecaster(std::size_t users, std::size_t subcarriers,
               std::optional<double> doppler = std::nullopt);

    /// Takes in the LMMSE estimates of the channels at the start of `slot`. A row is passed over if
    /// it holds a NaN, is all zero, or is not later than its user's last. Throws
    /// std::invalid_argument, and changes nothing, for other values that are not finite and for a
    /// negative variance.
    void observe(std::int64_t slot, const std::complex<double>* estimate,
                 const double* error_variance);

    /// Writes the channels at the time `slot` + `offset`, and zeros for users never seen. With a
    /// `span`, in slots, the gains are the means over that long a time around it. The forecaster
    /// goes on to measure its errors at the longest horizon that it is asked for.
    void forecast(std::int64_t slot, double offset, double span, std::complex<double>* estimate,
                  double* error_variance);

    /// As `forecast`, for the slot before each user's newest estimate. A user's row of `estimate`
    /// is NaN if that is another slot, or if its estimates have not been following their forecasts.
    void interpolate(std::int64_t slot, double offset, double span, std::complex<double>* estimate,
                     double* error_variance) const;

    /// The most forecasts of any user that have been compared with a later estimate.
    std::int64_t checked() const;

    std::size_t users() const { return d_users.size(); }
    std::size_t subcarriers() const { return d_subcarriers; }

private:
    std::size_t d_subcarriers;
    std::vector<UserForecaster> d_users;
    std::vector<kernels::Totals> d_totals;
    mutable UserForecaster::Shared d_shared;
};

} // namespace gr::underlay::tracking
