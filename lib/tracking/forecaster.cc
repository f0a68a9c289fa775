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

void write_row(const UserForecast& row, std::size_t first, std::complex<double>* estimate,
               double* error_variance) {
    std::copy(row.estimate.begin(), row.estimate.end(), estimate + first);
    std::copy(row.variance.begin(), row.variance.end(), error_variance + first);
}

} // namespace

Forecaster::Forecaster(std::size_t users, std::size_t subcarriers, std::optional<double> doppler)
    : d_subcarriers(subcarriers) {
    require(users > 0 && subcarriers > 0, "users and subcarriers must be at least 1");
    require(!doppler || *doppler >= 0, "doppler must not be negative");
    d_users.assign(users, UserForecaster(static_cast<Eigen::Index>(subcarriers), doppler));
}

void Forecaster::observe(std::int64_t slot, const std::complex<double>* estimate,
                         const double* error_variance) {
    require_time(slot);
    const auto rows = static_cast<Eigen::Index>(d_subcarriers);
    const auto columns = static_cast<Eigen::Index>(users());
    const Eigen::Map<const Eigen::ArrayXXcd> values(estimate, rows, columns);
    const Eigen::Map<const Eigen::ArrayXXd> variances(error_variance, rows, columns);
    std::vector<Eigen::Index> heard;
    for (Eigen::Index user = 0; user < columns; ++user) {
        const double energy = values.col(user).abs2().sum();
        if (!std::isnan(energy)) {
            require(std::isfinite(energy), "estimate must be finite, or NaN where not heard");
            require(std::isfinite(variances.col(user).sum()) && variances.col(user).minCoeff() >= 0,
                    "error_variance must be finite and not negative");
            heard.push_back(user);
        }
    }
    for (const Eigen::Index user : heard) {
        d_users[user].observe(slot, values.col(user), variances.col(user), d_regression);
    }
    d_regression.refit();
}

void Forecaster::forecast(std::int64_t slot, double offset, double span,
                          std::complex<double>* estimate, double* error_variance) {
    require_time(slot, offset, span);
    std::fill_n(estimate, users() * d_subcarriers, 0.0);
    std::fill_n(error_variance, users() * d_subcarriers, 0.0);
    for (std::size_t user = 0; user < users(); ++user) {
        if (d_users[user].is_seen()) {
            write_row(d_users[user].forecast(slot, offset, span, d_regression),
                      user * d_subcarriers, estimate, error_variance);
        }
    }
}

void Forecaster::interpolate(std::int64_t slot, double offset, double span,
                             std::complex<double>* estimate, double* error_variance) const {
    require_time(slot, offset, span);
    std::fill_n(estimate, users() * d_subcarriers, std::numeric_limits<double>::quiet_NaN());
    std::fill_n(error_variance, users() * d_subcarriers, 0.0);
    for (std::size_t user = 0; user < users(); ++user) {
        if (const auto row = d_users[user].interpolate(slot, offset, span)) {
            write_row(*row, user * d_subcarriers, estimate, error_variance);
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
