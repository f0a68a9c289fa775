// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/snapshot.h"

namespace gr::underlay::tracking {

/// A blend of a fast and a slow exponential mean of (squared error made) / (variance claimed).
class RunningScale {
public:
    /// Takes in one comparison, unless it is not finite.
    void add(double ratio);

    /// The blend, and the slow mean alone; 1 before the first comparison.
    double value() const;
    double slow() const { return d_slow; }
    std::int64_t count() const { return d_count; }

private:
    double d_fast = 1, d_slow = 1;
    std::int64_t d_count = 0;
};

/// How large each user's prediction error really is, against the variance that its model claims.
///
/// Errors are those of amplitudes, which need no common phase from one snapshot to the next.
class ErrorScale {
public:
    explicit ErrorScale(std::size_t users) : d_users(users) {}

    /// Compares a `forecast` of claimed error `variance`, both shaped like `seen`, with what came.
    void learn(const std::complex<double>* forecast, const double* variance, const Snapshot& seen);

    /// The factor on the error variance of `user`; 1 until it has been compared.
    double scale(std::size_t user) const { return d_users[user].value(); }

    std::size_t users() const { return d_users.size(); }

private:
    std::vector<RunningScale> d_users;
};

} // namespace gr::underlay::tracking
