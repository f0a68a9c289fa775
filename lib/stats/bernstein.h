// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stats/rice_table.h"

namespace gr::underlay::stats {

/// A gain's truncated support, and mu and sigma of eq. (6) for it once scaled to [-1, 1].
struct GainBounds {
    double low;
    double high;
    double mu;
    double sigma;
};

/// Eq. (44) on one side, in Kearns and Saul's closed form: the least s for which
/// log E exp(t z) <= s^2 t^2 / 2 at all t >= 0, if z has mean 0, this variance, and z <= `room`.
double one_sided_sigma(double room, double variance);

/// Eqs. (13)-(23) and (42)-(44) for gains |estimate + error|^2 with a Gaussian error.
/// Cheap to construct, since tables are shared; thread-safe.
class BernsteinBounds {
public:
    /// `excluded` is 1 - delta, in (0, 1): the probability that any of the gains is truncated.
    BernsteinBounds(int subcarriers, double excluded);

    /// `estimated_gain` is |estimate|^2; 0 gives the bounds without estimation, eq. (17).
    GainBounds at(double estimated_gain, double error_variance) const;

    /// Writes all `low`, then all `high`, all `mu` and all `sigma`.
    void write_bounds(const Estimates& gains, double* out) const;

    /// Writes all gamma = beta + mu alpha, then all sigma alpha: the terms of eqs. (9)-(11).
    void write_terms(const Estimates& gains, double* out) const;

private:
    RiceTableCache::Table d_table;
};

} // namespace gr::underlay::stats
