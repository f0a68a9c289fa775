// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::underlay::stats {

/// The left side of a chance constraint: a level that the interference at one primary user exceeds
/// with at most the target probability. It is homogeneous of degree one in the powers, so by
/// Euler's theorem it equals its gradient times the powers. Matrices are (K, N), row-major.
class Interference {
public:
    Interference() = default;
    Interference(const Interference&) = delete;
    Interference& operator=(const Interference&) = delete;
    Interference(Interference&&) = delete;
    Interference& operator=(Interference&&) = delete;
    virtual ~Interference() = default;

    virtual int users() const = 0;
    virtual int subcarriers() const = 0;

    /// For any matrix of powers: several users may share a subcarrier.
    virtual double level(const double* power) = 0;

    /// The cost of each user's power on each subcarrier, near the `power` that level() was last
    /// given. No cost is negative. Returns whether the sum of cost * power is proven to be at most
    /// the level at any powers.
    virtual bool linearise(const double* power, double* cost) = 0;
};

} // namespace gr::underlay::stats
