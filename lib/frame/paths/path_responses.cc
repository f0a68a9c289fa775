// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/paths/path_responses.h"

#include "frame/paths/path_estimate.h"
#include "frame/vector_targets.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "frame/paths/path_responses.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::paths::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr int block = BandVector::block;
constexpr int most_float_lanes = 16;

void match_paths(const double* factors, int paths, int blocks, const double* real,
                 const double* imag, std::complex<double>* matches) {
    const hn::CappedTag<double, block> d;
    for (int path = 0; path < paths; ++path, factors += 2 * (block + blocks)) {
        const double* of_block = factors + 2 * block;
        auto total_re = hn::Zero(d), total_im = hn::Zero(d);
        for (std::size_t place = 0; place < block; place += hn::Lanes(d)) {
            auto re_re = hn::Zero(d), im_im = re_re, im_re = re_re, re_im = re_re;
            for (int b = 0; b < blocks; ++b) {
                const auto re = hn::LoadU(d, real + b * block + place);
                const auto im = hn::LoadU(d, imag + b * block + place);
                const auto by_re = hn::Set(d, of_block[2 * b]);
                const auto by_im = hn::Set(d, of_block[2 * b + 1]);
                re_re = hn::MulAdd(re, by_re, re_re);
                im_im = hn::MulAdd(im, by_im, im_im);
                im_re = hn::MulAdd(im, by_re, im_re);
                re_im = hn::MulAdd(re, by_im, re_im);
            }
            const auto re = re_re + im_im, im = im_re - re_im;
            const auto by_re = hn::LoadU(d, factors + place);
            const auto by_im = hn::LoadU(d, factors + block + place);
            total_re = hn::MulAdd(re, by_re, hn::MulAdd(im, by_im, total_re));
            total_im = hn::MulAdd(im, by_re, hn::NegMulAdd(re, by_im, total_im));
        }
        matches[path] = {hn::GetLane(hn::SumOfLanes(d, total_re)),
                         hn::GetLane(hn::SumOfLanes(d, total_im))};
    }
}

void sum_paths(const double* factors, int paths, int blocks, const std::complex<double>* amplitudes,
               double* real, double* imag) {
    const hn::CappedTag<double, block> d;
    const std::size_t lanes = hn::Lanes(d);
    const int stride = 2 * (block + blocks);
    HWY_ALIGN double scaled[2 * most_paths * hn::MaxLanes(d)];
    for (std::size_t place = 0; place < block; place += lanes) {
        for (int path = 0; path < paths; ++path) {
            const auto re = hn::LoadU(d, factors + path * stride + place);
            const auto im = hn::LoadU(d, factors + path * stride + block + place);
            const auto by_re = hn::Set(d, amplitudes[path].real());
            const auto by_im = hn::Set(d, amplitudes[path].imag());
            hn::Store(hn::NegMulAdd(im, by_im, re * by_re), d, scaled + 2 * path * lanes);
            hn::Store(hn::MulAdd(re, by_im, im * by_re), d, scaled + (2 * path + 1) * lanes);
        }
        for (int b = 0; b < blocks; ++b) {
            const double* of_block = factors + 2 * (block + b);
            auto re_re = hn::Zero(d), im_im = re_re, im_re = re_re, re_im = re_re;
            for (int path = 0; path < paths; ++path, of_block += stride) {
                const auto re = hn::Load(d, scaled + 2 * path * lanes);
                const auto im = hn::Load(d, scaled + (2 * path + 1) * lanes);
                const auto by_re = hn::Set(d, of_block[0]), by_im = hn::Set(d, of_block[1]);
                re_re = hn::MulAdd(re, by_re, re_re);
                im_im = hn::MulAdd(im, by_im, im_im);
                im_re = hn::MulAdd(im, by_re, im_re);
                re_im = hn::MulAdd(re, by_im, re_im);
            }
            hn::StoreU(re_re - im_im, d, real + b * block + place);
            hn::StoreU(im_re + re_im, d, imag + b * block + place);
        }
    }
}

/// The responses on one vector of bins, from \p offset above the lowest: real, then imaginary.
HWY_INLINE void unpack(const double* factors, int paths, int blocks, int offset, double* tile) {
    const hn::CappedTag<double, block> d;
    for (int path = 0; path < paths; ++path, factors += 2 * (block + blocks)) {
        const auto re = hn::LoadU(d, factors + offset % block);
        const auto im = hn::LoadU(d, factors + block + offset % block);
        const double* of_block = factors + 2 * (block + offset / block);
        const auto by_re = hn::Set(d, of_block[0]), by_im = hn::Set(d, of_block[1]);
        hn::Store(hn::NegMulAdd(im, by_im, re * by_re), d, tile + 2 * path * hn::Lanes(d));
        hn::Store(hn::MulAdd(re, by_im, im * by_re), d, tile + (2 * path + 1) * hn::Lanes(d));
    }
}

/// Writes the first \p rows of the basis. If the mixing \p is_real, two modes share each pass.
void mix_paths(const double* factors, int paths, int blocks, const int* bins, int rows,
               const std::complex<double>* mixing, int modes, bool is_real,
               std::complex<float>* basis) {
    const hn::CappedTag<double, block> d;
    const hn::Rebind<float, decltype(d)> narrow;
    constexpr int lanes = hn::MaxLanes(d);
    HWY_ALIGN double tile[2 * most_paths * lanes];
    HWY_ALIGN float columns[2 * (most_paths + 1) * lanes];
    const auto store = [&](auto re, auto im, int mode) HWY_ATTR {
        hn::StoreInterleaved2(hn::DemoteTo(narrow, re), hn::DemoteTo(narrow, im), narrow,
                              columns + 2 * mode * lanes);
    };
    for (int row = 0; row < rows;) {
        const int offset = (bins[row] - bins[0]) / lanes * lanes;
        unpack(factors, paths, blocks, offset, tile);
        for (int mode = 0; mode < modes; mode += is_real ? 2 : 1) {
            const auto* first = reinterpret_cast<const double*>(mixing + mode * paths);
            const double* second = is_real && mode + 1 < modes ? first + 2 * paths : first + 1;
            auto re_first = hn::Zero(d), im_first = re_first;
            auto re_second = re_first, im_second = re_first;
            for (int path = 0; path < paths; ++path) {
                const auto re = hn::Load(d, tile + 2 * path * lanes);
                const auto im = hn::Load(d, tile + (2 * path + 1) * lanes);
                const auto by_first = hn::Set(d, first[2 * path]);
                const auto by_second = hn::Set(d, second[2 * path]);
                re_first = hn::MulAdd(re, by_first, re_first);
                im_first = hn::MulAdd(im, by_first, im_first);
                re_second = hn::MulAdd(re, by_second, re_second);
                im_second = hn::MulAdd(im, by_second, im_second);
            }
            if (is_real) {
                store(re_first, im_first, mode);
                store(re_second, im_second, mode + 1);
            } else {
                store(re_first - im_second, im_first + re_second, mode);
            }
        }
        for (; row < rows && bins[row] - bins[0] < offset + lanes; ++row) {
            const float* values = columns + 2 * (bins[row] - bins[0] - offset);
            for (int mode = 0; mode < modes; ++mode) {
                hwy::CopyBytes<2 * sizeof(float)>(
                    values + 2 * mode * lanes,
                    reinterpret_cast<float*>(basis + row * modes + mode));
            }
        }
    }
}

/// The weighted sum of squares of each row. `weights` are padded with zeros to whole vectors, so
/// a row may be read on into the next.
void weigh_rows(const float* values, std::size_t rows, std::size_t length, const float* weights,
                double unit, double* sums) {
    const hn::CappedTag<float, most_float_lanes> d;
    const float* const end = values + rows * length;
    for (std::size_t row = 0; row < rows; ++row, values += length) {
        auto sum = hn::Zero(d);
        std::size_t i = 0;
        for (; i < length && static_cast<std::size_t>(end - values) >= i + hn::Lanes(d);
             i += hn::Lanes(d)) {
            const auto value = hn::LoadU(d, values + i);
            sum = hn::MulAdd(value * value, hn::LoadU(d, weights + i), sum);
        }
        float total = hn::GetLane(hn::SumOfLanes(d, sum));
        for (; i < length; ++i) {
            total += values[i] * values[i] * weights[i];
        }
        sums[row] = unit * total;
    }
}

} // namespace gr::underlay::paths::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::underlay::paths {

HWY_EXPORT(match_paths);
HWY_EXPORT(sum_paths);
HWY_EXPORT(mix_paths);
HWY_EXPORT(weigh_rows);

PathResponses::PathResponses(const std::vector<int>& bins, const std::vector<int>& delays,
                             int period)
    : d_paths(static_cast<int>(delays.size())), d_blocks(BandVector::blocks(bins)),
      d_factors(2 * (BandVector::block + d_blocks) * d_paths) {
    double* factors = d_factors.data();
    for (const std::int64_t delay : delays) {
        const auto response = [=](int bin) {
            return std::polar(1.0, -2 * M_PI * static_cast<double>(bin * delay % period) / period);
        };
        std::complex<double> value = 1, step = response(1);
        for (int place = 0; place < BandVector::block; ++place, value *= step) {
            factors[place] = value.real();
            factors[BandVector::block + place] = value.imag();
        }
        factors += 2 * BandVector::block;
        value = response(bins.front());
        step = response(BandVector::block);
        for (int b = 0; b < d_blocks; ++b, value *= step) {
            *factors++ = value.real();
            *factors++ = value.imag();
        }
    }
}

void PathResponses::match(const BandVector& values, std::complex<double>* matches) const {
    HWY_DYNAMIC_DISPATCH(match_paths)
    (d_factors.data(), d_paths, d_blocks, values.real(), values.imag(), matches);
}

void PathResponses::sum(const std::complex<double>* amplitudes, BandVector& values) const {
    HWY_DYNAMIC_DISPATCH(sum_paths)
    (d_factors.data(), d_paths, d_blocks, amplitudes, values.real(), values.imag());
}

// With a real mixing, the rows of opposite bins are each other's conjugates.
std::vector<std::complex<float>> PathResponses::mix(const std::vector<int>& bins,
                                                    const std::complex<double>* mixing,
                                                    int modes) const {
    const bool is_real = std::all_of(mixing, mixing + d_paths * modes,
                                     [](std::complex<double> value) { return value.imag() == 0; });
    const bool is_mirrored = is_real && std::equal(bins.begin(), bins.end(), bins.rbegin(),
                                                   [](int a, int b) { return a == -b; });
    const auto size = static_cast<int>(bins.size());
    const int rows = is_mirrored ? (size + 1) / 2 : size;
    std::vector<std::complex<float>> basis(size * modes);
    HWY_DYNAMIC_DISPATCH(mix_paths)
    (d_factors.data(), d_paths, d_blocks, bins.data(), rows, mixing, modes, is_real, basis.data());
    for (int row = rows; row < size; ++row) {
        const std::complex<float>* opposite = &basis[(size - 1 - row) * modes];
        std::transform(opposite, opposite + modes, &basis[row * modes],
                       [](std::complex<float> value) { return std::conj(value); });
    }
    return basis;
}

void mode_variances(const std::vector<std::complex<float>>& basis, const double* powers, int modes,
                    std::vector<double>& variances) {
    constexpr int padding = HWY_NAMESPACE::most_float_lanes;
    // Relative to the largest, powers of any scale fit single precision.
    const double unit = *std::max_element(powers, powers + modes);
    float weights[2 * most_paths + padding];
    for (int mode = 0; mode < modes; ++mode) {
        std::fill_n(weights + 2 * mode, 2, unit > 0 ? static_cast<float>(powers[mode] / unit) : 0);
    }
    std::fill_n(weights + 2 * modes, padding, 0.0F);
    variances.resize(basis.size() / modes);
    HWY_DYNAMIC_DISPATCH(weigh_rows)
    (reinterpret_cast<const float*>(basis.data()), variances.size(), 2 * modes, weights, unit,
     variances.data());
}

} // namespace gr::underlay::paths
#endif
