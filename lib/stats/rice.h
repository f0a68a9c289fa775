// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The Rice law: that of X = |a + n|, where n has a variance of 1 in each of two dimensions.
// Its density is x exp(-(x - a)^2 / 2) exp(-a x) I0(a x). Tails and moments are Gauss-Legendre sums
// of that in the offset x - a, so nothing cancels however large a is. marcum.h says why Boost's
// noncentral chi-square law is not used.
namespace gr::underlay::stats::rice {

/// One tail of the law, in a form that does not underflow.
struct Tail {
    double log_probability;
    double hazard; ///< the density at the tail's edge over its probability
};

/// P(X > b), for b above the median or less than about 1 below it.
Tail upper_tail(double a, double b);

/// P(X < b), for b > 0 below the median or less than about 1 above it.
Tail lower_tail(double a, double b);

/// The median, to a few percent.
double rough_median(double a);

/// Of X^2 - a^2, given that X lies in an interval.
struct Moments {
    double mean;
    double variance;
};

/// `low` <= `high`, which may be infinite.
Moments truncated_moments(double a, double low, double high);

} // namespace gr::underlay::stats::rice
