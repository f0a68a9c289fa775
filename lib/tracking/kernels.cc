// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/kernels.h"
#include "frame/vector_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tracking/kernels.cc"
#include <hwy/foreach_target.h>

#include "tracking/amplitudes-inl.h"
#include "tracking/complex-inl.h"
#include "tracking/doubles-inl.h"

#if HWY_ONCE
namespace gr::underlay::tracking::kernels {

HWY_EXPORT(totals);
HWY_EXPORT(load);
HWY_EXPORT(narrow);
HWY_EXPORT(store);
HWY_EXPORT(gain_moments);
HWY_EXPORT(follow_gains);
HWY_EXPORT(dot);
HWY_EXPORT(sum);
HWY_EXPORT(invert);
HWY_EXPORT(multiply);
HWY_EXPORT(oscillate);
HWY_EXPORT(combine);
HWY_EXPORT(turn);
HWY_EXPORT(correlate);
HWY_EXPORT(distance);
HWY_EXPORT(amplitude_distance);
HWY_EXPORT(match);
HWY_EXPORT(neighbour_product);
HWY_EXPORT(ramp_moments);
HWY_EXPORT(merge);
HWY_EXPORT(gains);
HWY_EXPORT(with_phase);
HWY_EXPORT(amplitude_errors);
HWY_EXPORT(rice_errors);
HWY_EXPORT(mix);
HWY_EXPORT(mean_product);
HWY_EXPORT(smooth);
HWY_EXPORT(fill_notches);
HWY_EXPORT(quadratic);
HWY_EXPORT(regress);
HWY_EXPORT(weighted_gram);

Totals totals(std::size_t size, const std::complex<double>* estimate, const double* variance) {
    return HWY_DYNAMIC_DISPATCH(totals)(size, estimate, variance);
}

void load(const std::complex<double>* estimate, double scale, Rows& snapshot, float* amplitude) {
    HWY_DYNAMIC_DISPATCH(load)(estimate, scale, snapshot, amplitude);
}

void narrow(std::size_t size, const double* values, double scale, float* out) {
    HWY_DYNAMIC_DISPATCH(narrow)(size, values, scale, out);
}

void store(const Rows& value, double unit, double flat, double shaped, const float* shape,
           std::complex<double>* estimate, double* variance) {
    HWY_DYNAMIC_DISPATCH(store)(value, unit, flat, shaped, shape, estimate, variance);
}

void gain_moments(std::size_t size, const std::complex<double>* estimate, const double* variance,
                  double* amplitude, double* gain, double* deviation) {
    HWY_DYNAMIC_DISPATCH(gain_moments)(size, estimate, variance, amplitude, gain, deviation);
}

Motion follow_gains(std::size_t size, const double* gain, const double* deviation,
                    const double* before, double per_slot, double* slope) {
    return HWY_DYNAMIC_DISPATCH(follow_gains)(size, gain, deviation, before, per_slot, slope);
}

double dot(std::size_t size, const double* a, const double* b) {
    return HWY_DYNAMIC_DISPATCH(dot)(size, a, b);
}

double sum(std::size_t size, const double* values) {
    return HWY_DYNAMIC_DISPATCH(sum)(size, values);
}

void invert(int size, TapMatrix& matrix) {
    HWY_DYNAMIC_DISPATCH(invert)(size, matrix);
}

void multiply(int count, const TapVector* rows, const TapMatrix& matrix, TapVector* out) {
    HWY_DYNAMIC_DISPATCH(multiply)(count, rows, matrix, out);
}

void oscillate(std::size_t size, const double* frequency, double lag, double* sines,
               double* cosines) {
    HWY_DYNAMIC_DISPATCH(oscillate)(size, frequency, lag, sines, cosines);
}

void combine(int count, const Rows* const* rows, const std::complex<float>* weights,
             bool accumulate, Rows& out) {
    HWY_DYNAMIC_DISPATCH(combine)(count, rows, weights, accumulate, out);
}

void turn(const Rows& in, std::complex<double> phase, double slope, Rows& out) {
    HWY_DYNAMIC_DISPATCH(turn)(in, phase, slope, out);
}

void correlate(const Rows& row, int count, const Rows* const* others, std::complex<float>* means) {
    HWY_DYNAMIC_DISPATCH(correlate)(row, count, others, means);
}

double distance(const Rows& seen, float scale, const Rows& expected) {
    return HWY_DYNAMIC_DISPATCH(distance)(seen, scale, expected);
}

double amplitude_distance(const float* amplitude, float scale, const Rows& other,
                          float other_scale) {
    return HWY_DYNAMIC_DISPATCH(amplitude_distance)(amplitude, scale, other, other_scale);
}

Match match(const Rows& seen, const Rows& reference, Rows& products) {
    return HWY_DYNAMIC_DISPATCH(match)(seen, reference, products);
}

std::complex<double> neighbour_product(const Rows& values) {
    return HWY_DYNAMIC_DISPATCH(neighbour_product)(values);
}

std::array<std::complex<double>, 3> ramp_moments(const Rows& values, double slope) {
    return HWY_DYNAMIC_DISPATCH(ramp_moments)(values, slope);
}

void merge(const Rows& early, std::complex<double> turn, Rows& late) {
    HWY_DYNAMIC_DISPATCH(merge)(early, turn, late);
}

void gains(const Rows& value, float* out) {
    HWY_DYNAMIC_DISPATCH(gains)(value, out);
}

void with_phase(const float* amplitude, const Rows& phases, Rows& out) {
    HWY_DYNAMIC_DISPATCH(with_phase)(amplitude, phases, out);
}

AmplitudeErrors amplitude_errors(std::size_t size, const float* mean, const float* variance,
                                 const float* seen, float scale) {
    return HWY_DYNAMIC_DISPATCH(amplitude_errors)(size, mean, variance, seen, scale);
}

AmplitudeErrors rice_errors(std::size_t size, const float* gain, float variance, const float* seen,
                            float scale) {
    return HWY_DYNAMIC_DISPATCH(rice_errors)(size, gain, variance, seen, scale);
}

double mix(std::size_t size, const float* a, float a_scale, const float* b, float b_scale,
           float* out) {
    return HWY_DYNAMIC_DISPATCH(mix)(size, a, a_scale, b, b_scale, out);
}

double mean_product(std::size_t size, const float* a, const float* b) {
    return HWY_DYNAMIC_DISPATCH(mean_product)(size, a, b);
}

void smooth(std::size_t size, const float* values, float* out) {
    HWY_DYNAMIC_DISPATCH(smooth)(size, values, out);
}

void fill_notches(std::size_t size, const float* amplitude, float floor, float* out) {
    HWY_DYNAMIC_DISPATCH(fill_notches)(size, amplitude, floor, out);
}

void quadratic(std::size_t size, const float* amplitude, float flat, float rising, float* out) {
    HWY_DYNAMIC_DISPATCH(quadratic)(size, amplitude, flat, rising, out);
}

void regress(const float* base, int count, const Rows& features, const double* weights,
             float* out) {
    HWY_DYNAMIC_DISPATCH(regress)(base, count, features, weights, out);
}

void weighted_gram(int count, Rows& rows, const float* variance, TapMatrix& sums) {
    HWY_DYNAMIC_DISPATCH(weighted_gram)(count, rows, variance, sums);
}

} // namespace gr::underlay::tracking::kernels
#endif
