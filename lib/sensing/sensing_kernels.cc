// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/sensing_kernels.h"

#include "frame/paths/path_estimate.h"
#include "frame/vector_targets.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sensing/sensing_kernels.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::phy::sensing_kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using Doubles = hn::CappedTag<double, row_padding>;
using Floats = hn::CappedTag<float, 2 * row_padding>;

HWY_INLINE double total(hn::Vec<Doubles> values) {
    return hn::GetLane(hn::SumOfLanes(Doubles(), values));
}

HWY_INLINE const float* parts(const Sample* samples) {
    return reinterpret_cast<const float*>(samples);
}

HWY_INLINE void load_widened(const Sample* samples, hn::Vec<Doubles>& re, hn::Vec<Doubles>& im) {
    const hn::Rebind<float, Doubles> narrow;
    hn::Vec<decltype(narrow)> narrow_re, narrow_im;
    hn::LoadInterleaved2(narrow, parts(samples), narrow_re, narrow_im);
    re = hn::PromoteTo(Doubles(), narrow_re);
    im = hn::PromoteTo(Doubles(), narrow_im);
}

void products(const Sample* early, const Sample* late, int count, Products& sums) {
    const Doubles d;
    const auto lanes = static_cast<int>(hn::Lanes(d));
    auto re = hn::Zero(d), im = re, early_energy = re, late_energy = re;
    int t = 0;
    for (; t + lanes <= count; t += lanes) {
        hn::Vec<Doubles> early_re, early_im, late_re, late_im;
        load_widened(early + t, early_re, early_im);
        load_widened(late + t, late_re, late_im);
        re += hn::MulAdd(late_re, early_re, late_im * early_im);
        im += hn::NegMulAdd(late_re, early_im, late_im * early_re);
        early_energy += hn::MulAdd(early_re, early_re, early_im * early_im);
        late_energy += hn::MulAdd(late_re, late_re, late_im * late_im);
    }
    sums = {{total(re), total(im)}, total(early_energy), total(late_energy)};
    for (; t < count; ++t) {
        const std::complex<double> first = early[t], second = late[t];
        sums.late_by_early += second * std::conj(first);
        sums.early_energy += std::norm(first);
        sums.late_energy += std::norm(second);
    }
}

double energy(const Sample* samples, int count) {
    const Doubles d;
    const hn::Rebind<float, Doubles> narrow;
    const auto lanes = static_cast<int>(hn::Lanes(d));
    auto first_sum = hn::Zero(d), second_sum = first_sum;
    int t = 0;
    for (; t + lanes <= count; t += lanes) {
        const auto first = hn::PromoteTo(d, hn::LoadU(narrow, parts(samples + t)));
        const auto second = hn::PromoteTo(d, hn::LoadU(narrow, parts(samples + t) + lanes));
        first_sum = hn::MulAdd(first, first, first_sum);
        second_sum = hn::MulAdd(second, second, second_sum);
    }
    double sum = total(first_sum + second_sum);
    for (; t < count; ++t) {
        sum += std::norm(std::complex<double>(samples[t]));
    }
    return sum;
}

void add_up(const Sample* samples, int count, std::complex<double>& sum) {
    const Doubles d;
    const auto lanes = static_cast<int>(hn::Lanes(d));
    auto re_sum = hn::Zero(d), im_sum = re_sum;
    int t = 0;
    for (; t + lanes <= count; t += lanes) {
        hn::Vec<Doubles> re, im;
        load_widened(samples + t, re, im);
        re_sum += re;
        im_sum += im;
    }
    sum = {total(re_sum), total(im_sum)};
    for (; t < count; ++t) {
        sum += samples[t];
    }
}

void subtract_scaled(const Sample* values, int count, float real, float imag, Sample* sums) {
    const float* part = parts(values);
    auto* sum = reinterpret_cast<float*>(sums);
    for (int t = 0; t < count; ++t, part += 2, sum += 2) {
        const float re = part[0], im = part[1];
        sum[0] -= real * re - imag * im;
        sum[1] -= real * im + imag * re;
    }
}

double replace_shape(const Sample* values, int count, double* shape) {
    const Doubles d;
    const auto lanes = static_cast<int>(hn::Lanes(d));
    auto sums = hn::Zero(d);
    int t = 0;
    for (; t + lanes <= count; t += lanes) {
        hn::Vec<Doubles> re, im;
        load_widened(values + t, re, im);
        const auto magnitude = hn::Sqrt(hn::MulAdd(re, re, im * im));
        sums = hn::MulAdd(magnitude, hn::LoadU(d, shape + t), sums);
        hn::StoreU(magnitude, d, shape + t);
    }
    double sum = total(sums);
    for (; t < count; ++t) {
        const double magnitude = std::sqrt(std::norm(std::complex<double>(values[t])));
        sum += magnitude * shape[t];
        shape[t] = magnitude;
    }
    return sum;
}

float largest_part(const Sample* samples, int count) {
    const Floats d;
    const auto lanes = static_cast<int>(hn::Lanes(d));
    auto most = hn::Zero(d);
    int i = 0;
    for (; i + lanes <= 2 * count; i += lanes) {
        most = hn::Max(most, hn::Abs(hn::LoadU(d, parts(samples) + i)));
    }
    float result = hn::GetLane(hn::MaxOfLanes(d, most));
    for (; i < 2 * count; ++i) {
        result = std::max(result, std::abs(parts(samples)[i]));
    }
    return result;
}

// The phase advances from block to block in double precision, so rounding does not add up.
void add_powers(const Sample* values, int count, double weight, double* sums) {
    const float* part = parts(values);
    for (int t = 0; t < count; ++t, part += 2) {
        sums[t] += weight * (part[0] * part[0] + part[1] * part[1]);
    }
}

void add_scaled(const double* values, int count, double weight, double* sums) {
    for (int t = 0; t < count; ++t) {
        sums[t] += weight * values[t];
    }
}

void widen(const Sample* values, const double* weights, int count, double* real, double* imag) {
    const float* part = parts(values);
    for (int t = 0; t < count; ++t, part += 2) {
        real[t] = weights[t] * part[0];
        imag[t] = weights[t] * part[1];
    }
}

void narrow(const double* real, const double* imag, const double* weights, double scale, int count,
            Sample* out) {
    auto* part = reinterpret_cast<float*>(out);
    for (int t = 0; t < count; ++t, part += 2) {
        part[0] = static_cast<float>(scale * weights[t] * real[t]);
        part[1] = static_cast<float>(scale * weights[t] * imag[t]);
    }
}

void subtract_products(const double* weights, const double* values, int count, double* sums) {
    for (int t = 0; t < count; ++t) {
        sums[t] -= weights[t] * values[t];
    }
}

void combine(const Columns& columns, const std::complex<double>* weights, double* real,
             double* imag) {
    const Doubles d;
    for (int row = 0; row < columns.rows; row += static_cast<int>(hn::Lanes(d))) {
        auto re_re = hn::Zero(d), im_im = re_re, im_re = re_re, re_im = re_re;
        for (int k = 0; k < columns.count; ++k) {
            const auto re = hn::LoadU(d, columns.real[k] + row);
            const auto im = hn::LoadU(d, columns.real[k] + columns.to_imag + row);
            const auto by_re = hn::Set(d, weights[k].real()), by_im = hn::Set(d, weights[k].imag());
            re_re = hn::MulAdd(re, by_re, re_re);
            im_im = hn::MulAdd(im, by_im, im_im);
            im_re = hn::MulAdd(im, by_re, im_re);
            re_im = hn::MulAdd(re, by_im, re_im);
        }
        hn::StoreU(re_re - im_im, d, real + row);
        hn::StoreU(im_re + re_im, d, imag + row);
    }
}

void correlate(const Columns& columns, const double* real, const double* imag,
               std::complex<double>* results) {
    const Doubles d;
    for (int k = 0; k < columns.count; ++k) {
        auto re_re = hn::Zero(d), im_im = re_re, im_re = re_re, re_im = re_re;
        for (int row = 0; row < columns.rows; row += static_cast<int>(hn::Lanes(d))) {
            const auto re = hn::LoadU(d, real + row), im = hn::LoadU(d, imag + row);
            const auto by_re = hn::LoadU(d, columns.real[k] + row);
            const auto by_im = hn::LoadU(d, columns.real[k] + columns.to_imag + row);
            re_re = hn::MulAdd(re, by_re, re_re);
            im_im = hn::MulAdd(im, by_im, im_im);
            im_re = hn::MulAdd(im, by_re, im_re);
            re_im = hn::MulAdd(re, by_im, re_im);
        }
        results[k] = {total(re_re + im_im), total(im_re - re_im)};
    }
}

/// Four vectors of rows at once, which hides the latency of each one's sum.
struct Four {
    hn::Vec<Doubles> a, b, c, d;
};

HWY_INLINE void add_weighted(Four& sums, const double* rows, double weight) {
    const Doubles d;
    const auto by = hn::Set(d, weight);
    sums.a = hn::MulAdd(hn::Load(d, rows), by, sums.a);
    sums.b = hn::MulAdd(hn::Load(d, rows + hn::Lanes(d)), by, sums.b);
    sums.c = hn::MulAdd(hn::Load(d, rows + 2 * hn::Lanes(d)), by, sums.c);
    sums.d = hn::MulAdd(hn::Load(d, rows + 3 * hn::Lanes(d)), by, sums.d);
}

HWY_INLINE void subtract_squares(const Four& values, double share, double* rows) {
    const Doubles d;
    const hn::Vec<Doubles> each[] = {values.a, values.b, values.c, values.d};
    for (const auto& value : each) {
        hn::StoreU(hn::NegMulAdd(value * value, hn::Set(d, share), hn::LoadU(d, rows)), d, rows);
        rows += hn::Lanes(d);
    }
}

void subtract_powers(const Columns& columns, const std::complex<double>* mixing,
                     const double* shares, bool is_real, double* energies) {
    constexpr int rows = 4 * hn::MaxLanes(Doubles());
    const int count = columns.count;
    // Aligned copies, since each is read once for every mode.
    HWY_ALIGN double real[paths::most_paths * rows], imag[paths::most_paths * rows];
    for (int first = 0; first < tile_rows; first += rows) {
        for (int k = 0; k < count; ++k) {
            hwy::CopyBytes<rows * sizeof(double)>(columns.real[k] + first, real + k * rows);
            if (!is_real) {
                hwy::CopyBytes<rows * sizeof(double)>(columns.real[k] + columns.to_imag + first,
                                                      imag + k * rows);
            }
        }
        for (int mode = 0; mode < count; ++mode) {
            const std::complex<double>* weights = mixing + mode * count;
            Four re = {hn::Zero(Doubles()), hn::Zero(Doubles()), hn::Zero(Doubles()),
                       hn::Zero(Doubles())};
            Four im = re;
            for (int k = 0; k < count; ++k) {
                add_weighted(re, real + k * rows, weights[k].real());
            }
            if (!is_real) {
                for (int k = 0; k < count; ++k) {
                    add_weighted(re, imag + k * rows, -weights[k].imag());
                    add_weighted(im, imag + k * rows, weights[k].real());
                    add_weighted(im, real + k * rows, weights[k].imag());
                }
                subtract_squares(im, shares[mode], energies + first);
            }
            subtract_squares(re, shares[mode], energies + first);
        }
    }
}

} // namespace gr::underlay::phy::sensing_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::underlay::phy::sensing_kernels {

HWY_EXPORT(products);
HWY_EXPORT(energy);
HWY_EXPORT(add_up);
HWY_EXPORT(subtract_scaled);
HWY_EXPORT(replace_shape);
HWY_EXPORT(largest_part);
HWY_EXPORT(add_powers);
HWY_EXPORT(add_scaled);
HWY_EXPORT(widen);
HWY_EXPORT(narrow);
HWY_EXPORT(subtract_products);
HWY_EXPORT(subtract_powers);
HWY_EXPORT(combine);
HWY_EXPORT(correlate);

Products products(const Sample* early, const Sample* late, int count) {
    Products sums{};
    HWY_DYNAMIC_DISPATCH(products)(early, late, count, sums);
    return sums;
}

double energy(const Sample* samples, int count) {
    return HWY_DYNAMIC_DISPATCH(energy)(samples, count);
}

std::complex<double> mean(const Sample* samples, int count) {
    std::complex<double> sum;
    HWY_DYNAMIC_DISPATCH(add_up)(samples, count, sum);
    return sum / static_cast<double>(count);
}

void subtract_scaled(const Sample* values, int count, Sample weight, Sample* sums) {
    HWY_DYNAMIC_DISPATCH(subtract_scaled)(values, count, weight.real(), weight.imag(), sums);
}

double replace_shape(const Sample* values, int count, double* shape) {
    return HWY_DYNAMIC_DISPATCH(replace_shape)(values, count, shape);
}

float largest_part(const Sample* samples, int count) {
    return HWY_DYNAMIC_DISPATCH(largest_part)(samples, count);
}

void add_powers(const Sample* values, int count, double weight, double* sums) {
    HWY_DYNAMIC_DISPATCH(add_powers)(values, count, weight, sums);
}

void combine(const Columns& columns, const std::complex<double>* weights, double* real,
             double* imag) {
    HWY_DYNAMIC_DISPATCH(combine)(columns, weights, real, imag);
}

void correlate(const Columns& columns, const double* real, const double* imag,
               std::complex<double>* results) {
    HWY_DYNAMIC_DISPATCH(correlate)(columns, real, imag, results);
}

void add_scaled(const double* values, int count, double weight, double* sums) {
    HWY_DYNAMIC_DISPATCH(add_scaled)(values, count, weight, sums);
}

void subtract_powers(const Columns& columns, const std::complex<double>* mixing,
                     const double* shares, bool is_real, double* energies) {
    HWY_DYNAMIC_DISPATCH(subtract_powers)(columns, mixing, shares, is_real, energies);
}

void widen(const Sample* values, const double* weights, int count, double* real, double* imag) {
    HWY_DYNAMIC_DISPATCH(widen)(values, weights, count, real, imag);
}

void narrow(const double* real, const double* imag, const double* weights, double scale, int count,
            Sample* out) {
    HWY_DYNAMIC_DISPATCH(narrow)(real, imag, weights, scale, count, out);
}

void subtract_products(const double* weights, const double* values, int count, double* sums) {
    HWY_DYNAMIC_DISPATCH(subtract_products)(weights, values, count, sums);
}

} // namespace gr::underlay::phy::sensing_kernels
#endif
