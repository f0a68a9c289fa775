// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/snapshot.h"

namespace gr::underlay::tracking {

/// How large each user's prediction error really is, against the variance that its model claims.
///
/// The scale is a blend of two exponential means of (squared error made) / (variance claimed).
/// Errors are those of amplitudes, which need no common phase from one snapshot to the next.
class ErrorScale {
public:
    explicit ErrorScale(std::size_t users) : d_users(users) {}

    /// Compares a `forecast` of claimed error `variance`, both shaped like `seen`, with what came.
    void learn(const std::complex<double>* forecast, const double* variance, const Snapshot& seen);

    /// The factor on the error variance of `user`; 1 until it has been compared.
    double scale(std::size_t user) const;

    /// The most comparisons that any user's scale rests on.
    std::int64_t count() const;

    std::size_t users() const { return d_users.size(); }

private:
    struct Means {
        double fast = 1, slow = 1;
        std::int64_t count = 0;
    };
    std::vector<Means> d_users;
};

} // namespace gr::underlay::tracking
