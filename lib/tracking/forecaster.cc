// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/forecaster.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

namespace gr::underlay::tracking {
namespace {

// Sums and differences of slots must fit 64 bits.
constexpr std::int64_t last_slot = std::int64_t{1} << 62;

void require(bool condition, const char* message) {
    if (!condition) {
        throw std::invalid_argument(message);
    }
}

void require_time(std::int64_t slot, double offset = 0, double span = 0) {
    require(slot >= 0 && slot <= last_slot, "slot must be from 0 to 2**62");
    require(offset >= 0 && offset <= 1, "offset must be from 0 to 1");
    require(span >= 0 && span <= 1, "span must be from 0 to 1");
}

} // namespace

Forecaster::Forecaster(std::size_t users, std::size_t subcarriers, std::optional<double> doppler)
    : d_subcarriers(subcarriers), d_totals(users), d_shared(subcarriers) {
    require(users > 0 && subcarriers > 0, "users and subcarriers must be at least 1");
    require(!doppler || *doppler >= 0, "doppler must not be negative");
    d_users.assign(users, UserForecaster(doppler));
}

void Forecaster::observe(std::int64_t slot, const std::complex<double>* estimate,
                         const double* error_variance) {
    require_time(slot);
    for (std::size_t user = 0, row = 0; user < users(); ++user, row += d_subcarriers) {
        const kernels::Totals& totals = d_totals[user] =
            kernels::totals(d_subcarriers, estimate + row, error_variance + row);
        if (!std::isnan(totals.energy)) {
            require(std::isfinite(totals.energy),
                    "estimate must be finite, or NaN where not heard");
            require(std::isfinite(totals.variance) && totals.least_variance >= 0,
                    "error_variance must be finite and not negative");
        }
    }
    for (std::size_t user = 0, row = 0; user < users(); ++user, row += d_subcarriers) {
        d_users[user].observe(slot, estimate + row, error_variance + row, d_totals[user], d_shared);
    }
    d_shared.regression.refit();
}

void Forecaster::forecast(std::int64_t slot, double offset, double span,
                          std::complex<double>* estimate, double* error_variance) {
    require_time(slot, offset, span);
    for (std::size_t user = 0, row = 0; user < users(); ++user, row += d_subcarriers) {
        if (d_users[user].is_seen()) {
            d_users[user].forecast(slot, offset, span, d_shared,
                                   {estimate + row, error_variance + row});
        } else {
            std::fill_n(estimate + row, d_subcarriers, 0.0);
            std::fill_n(error_variance + row, d_subcarriers, 0.0);
        }
    }
}

void Forecaster::interpolate(std::int64_t slot, double offset, double span,
                             std::complex<double>* estimate, double* error_variance) const {
    require_time(slot, offset, span);
    for (std::size_t user = 0, row = 0; user < users(); ++user, row += d_subcarriers) {
        if (!d_users[user].interpolate(slot, offset, span, d_shared,
                                       {estimate + row, error_variance + row})) {
            std::fill_n(estimate + row, d_subcarriers, std::numeric_limits<double>::quiet_NaN());
            std::fill_n(error_variance + row, d_subcarriers, 0.0);
        }
    }
}

std::int64_t Forecaster::checked() const {
    std::int64_t most = 0;
    for (const UserForecaster& user : d_users) {
        most = std::max(most, user.trials());
    }
    return most;
}

} // namespace gr::underlay::tracking
