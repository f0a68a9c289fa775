// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/rows.h"
#include "tracking/taps.h"

#include <complex>

/// The inner loops of the tracking, in the widest vector instructions that the processor has.
/// Sums are over the subcarriers. Unless said otherwise, a `Rows` holds complex values.
namespace gr::underlay::tracking::kernels {

// A caller's arrays, in double precision.

struct Totals {
    double energy; ///< the sum of |estimate|^2
    double variance;
    double least_variance; ///< or 0, if that is less
};
Totals totals(std::size_t size, const std::complex<double>* estimate, const double* variance);

/// snapshot = scale * estimate, and its amplitudes.
void load(const std::complex<double>* estimate, double scale, Rows& snapshot, float* amplitude);

/// out = scale * values.
void narrow(std::size_t size, const double* values, double scale, float* out);

/// estimate = unit * value, and variance = flat + shaped * shape.
void store(const Rows& value, double unit, double flat, double shaped, const float* shape,
           std::complex<double>* estimate, double* variance);

/// The amplitude of each estimate, and the mean and standard deviation of its true gain.
void gain_moments(std::size_t size, const std::complex<double>* estimate, const double* variance,
                  double* amplitude, double* gain, double* deviation);

/// The sums of the squares of a gain's slope, of its curvature, and of its deviation.
struct Motion {
    double slopes, curvatures, variances;
};
/// Replaces `slope` by (gain - before) * per_slot.
Motion follow_gains(std::size_t size, const double* gain, const double* deviation,
                    const double* before, double per_slot, double* slope);

double dot(std::size_t size, const double* a, const double* b);
double sum(std::size_t size, const double* values);

// The filters' algebra.

/// Inverts the first `size` rows and columns in place. They must be positive definite.
void invert(int size, TapMatrix& matrix);

/// For `count` rows, out = rows * matrix.
void multiply(int count, const TapVector* rows, const TapMatrix& matrix, TapVector* out);

/// The sine and cosine of 2 pi lag frequency. `size` is a multiple of 8.
void oscillate(std::size_t size, const double* frequency, double lag, double* sines,
               double* cosines);

// Complex rows. A subcarrier's position counts from the unused DC bin in the middle of the band.

/// out = the sum of weight * row over `count` rows, added to what it holds if `accumulate`.
void combine(int count, const Rows* const* rows, const std::complex<float>* weights,
             bool accumulate, Rows& out);

/// out = in * phase * exp(j slope position). They may be the same rows.
void turn(const Rows& in, std::complex<double> phase, double slope, Rows& out);

/// For each of `count` others, the mean of row * conj(other).
void correlate(const Rows& row, int count, const Rows* const* others, std::complex<float>* means);

/// The mean of |scale * seen - expected|^2.
double distance(const Rows& seen, float scale, const Rows& expected);

/// The mean of (scale * amplitude - other_scale * |other|)^2.
double amplitude_distance(const float* amplitude, float scale, const Rows& other,
                          float other_scale);

struct Match {
    std::complex<double> product; ///< the mean of seen * conj(reference)
    double power;                 ///< of the reference
};
/// products = seen * conj(reference). They may be the reference's own rows.
Match match(const Rows& seen, const Rows& reference, Rows& products);

/// The sum of each value times the conjugate of that one position lower.
std::complex<double> neighbour_product(const Rows& values);

/// The sums of values * exp(-j slope position) * position^k, for k = 0, 1 and 2.
std::array<std::complex<double>, 3> ramp_moments(const Rows& values, double slope);

/// Gives `late` the mean gain of both, and the phase of (late + turn * early).
void merge(const Rows& early, std::complex<double> turn, Rows& late);

/// out = |value|^2.
void gains(const Rows& value, float* out);

/// out = amplitude, with the phase of `phases`.
void with_phase(const float* amplitude, const Rows& phases, Rows& out);

// Real rows.

/// The errors of expected amplitudes against scale * seen.
struct AmplitudeErrors {
    double made;         ///< the mean squared error
    double over_claim;   ///< errors over variances, both weighted by 1 / (mean^2 + 2 variance)
    double over_own = 0; ///< the mean of each squared error over its own variance
};
AmplitudeErrors amplitude_errors(std::size_t size, const float* mean, const float* variance,
                                 const float* seen, float scale);
/// For the Rice law of an estimate of this `gain` with a circular error. Leaves out `over_own`.
AmplitudeErrors rice_errors(std::size_t size, const float* gain, float variance, const float* seen,
                            float scale);

/// out = a_scale * a + b_scale * b. Returns the mean of its square. It may be one of the others.
double mix(std::size_t size, const float* a, float a_scale, const float* b, float b_scale,
           float* out);

/// The mean of a * b.
double mean_product(std::size_t size, const float* a, const float* b);

/// The moving average over five subcarriers, with the edges repeated.
void smooth(std::size_t size, const float* values, float* out);

/// out = sqrt(amplitude^2 + floor^2) - amplitude.
void fill_notches(std::size_t size, const float* amplitude, float floor, float* out);

/// out = flat + rising * amplitude^2. The padding of `out` does not stay 0.
void quadratic(std::size_t size, const float* amplitude, float flat, float rising, float* out);

/// out = max(base + weights . the first `count` real rows, 0).
void regress(const float* base, int count, const Rows& features, const double* weights, float* out);

/// The sums of row i * row j / variance, for j <= i < `count` real rows. Destroys the rows, of
/// which there must be `filter_length`.
void weighted_gram(int count, Rows& rows, const float* variance, TapMatrix& sums);

} // namespace gr::underlay::tracking::kernels
