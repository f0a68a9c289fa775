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

/// Eq. (44) on one side: the least s for which log E exp(t z) <= s^2 t^2 / 2 at all t >= 0, if z
/// has mean 0, this variance v, and z <= `room`. The worst such law has two points, the upper of
/// probability p = v / (v + room^2). For it, Kearns and Saul (1998) give
/// s^2 = (room + v / room)^2 (1 - 2 p) / (2 log((1 - p) / p)) if p < 1/2; otherwise s^2 = v.
double one_sided_sigma(double room, double variance);

/// Eqs. (13)-(23) and (42)-(44) for gains |estimate + error|^2 with a Gaussian error.
///
/// Each gain is truncated to an interval of probability delta^(1/N): one centred on |estimate|^2
/// if that fits above 0, eq. (22), and else one from 0, eq. (23). Its mean and variance within the
/// interval give mu and sigma. Cheap to construct, since tables are shared; thread-safe.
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
