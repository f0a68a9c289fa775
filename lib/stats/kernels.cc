// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/kernels.h"

#include "frame/vector_targets.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stats/kernels.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::stats::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

const double* parts(const std::complex<double>* values) {
    return reinterpret_cast<const double*>(values);
}

/// Calls body(tag, index) to cover `count` lanes. The last vector may overlap the one before.
template <class Body>
HWY_INLINE void for_each_vector(std::size_t count, Body body) {
    const hn::ScalableTag<double> whole;
    const std::size_t lanes = hn::Lanes(whole);
    for (std::size_t i = 0; i < count; i += count < lanes ? 1 : lanes) {
        if (count < lanes) {
            body(hn::CappedTag<double, 1>(), i);
        } else {
            body(whole, std::min(i, count - lanes));
        }
    }
}

void locate(std::size_t count, const std::complex<double>* estimate, const double* error_variance,
            double* estimated_gain, double* position, double* unit) {
    for_each_vector(count, [&](auto d, std::size_t i) HWY_ATTR {
        auto re = hn::Zero(d);
        auto im = hn::Zero(d);
        hn::LoadInterleaved2(d, parts(estimate + i), re, im);
        const auto gain = hn::MulAdd(re, re, hn::Mul(im, im));
        const auto amplitude = hn::Sqrt(gain);
        const auto deviation = hn::Sqrt(hn::LoadU(d, error_variance + i));
        const auto extent = hn::MulAdd(hn::Set(d, 2), deviation, amplitude);
        const auto divisor = hn::Add(extent, hn::Set(d, std::numeric_limits<double>::min()));
        hn::StoreU(gain, d, estimated_gain + i);
        hn::StoreU(hn::Div(amplitude, divisor), d, position + i);
        hn::StoreU(hn::Mul(deviation, extent), d, unit + i);
    });
}

std::pair<double, double> map_along(std::size_t count, const BentLine& line, double* values) {
    const auto map = [line](auto d, double* at) HWY_ATTR {
        const auto past = hn::Sub(hn::LoadU(d, at), hn::Set(d, line.knee));
        const auto slope = hn::IfThenElse(hn::Lt(past, hn::Zero(d)), hn::Set(d, line.slope_below),
                                          hn::Set(d, line.slope_above));
        const auto moved = hn::MulAdd(past, slope, hn::Set(d, line.at_knee));
        const auto last = hn::Set(d, line.last);
        const auto result = hn::IfThenElse(hn::Lt(moved, last), hn::Max(moved, hn::Zero(d)), last);
        hn::StoreU(result, d, at);
        return result;
    };
    const hn::ScalableTag<double> d;
    auto lows = hn::Set(d, line.last);
    auto highs = hn::Zero(d);
    std::size_t i = 0;
    for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d)) {
        const auto mapped = map(d, values + i);
        lows = hn::Min(lows, mapped);
        highs = hn::Max(highs, mapped);
    }
    std::pair range(hn::GetLane(hn::MinOfLanes(d, lows)), hn::GetLane(hn::MaxOfLanes(d, highs)));
    for (; i < count; ++i) {
        const double mapped = hn::GetLane(map(hn::CappedTag<double, 1>(), values + i));
        range = {std::min(range.first, mapped), std::max(range.second, mapped)};
    }
    return range;
}

void interpolate(std::size_t count, const double* place, const double* pieces, double* values) {
    const hn::CappedTag<double, 4> d;
    for (std::size_t i = 0; i < count; ++i) {
        const auto index = static_cast<std::ptrdiff_t>(place[i]);
        const auto x = hn::Set(d, place[i] - static_cast<double>(index) - 0.5);
        for (std::size_t lane = 0; lane < 4; lane += hn::Lanes(d)) {
            const double* piece = pieces + 4 * index * order + lane;
            auto sum = hn::LoadU(d, piece + std::ptrdiff_t{4} * (order - 1));
            for (std::ptrdiff_t power = order - 2; power >= 0; --power) {
                sum = hn::MulAdd(sum, x, hn::LoadU(d, piece + 4 * power));
            }
            hn::StoreU(sum, d, values + 4 * i + lane);
        }
    }
}

void accumulate_modes(std::size_t count, const double* scale, const double* shift,
                      const NodeBlock& nodes, NodeBlock& product, NodeBlock& sum) {
    const hn::CappedTag<double, node_block> d;
    for (std::size_t i = 0; i < node_block; i += hn::Lanes(d)) {
        const auto node_re = hn::LoadU(d, nodes.real + i);
        const auto node_im = hn::LoadU(d, nodes.imag + i);
        auto product_re = hn::LoadU(d, product.real + i);
        auto product_im = hn::LoadU(d, product.imag + i);
        auto sum_re = hn::LoadU(d, sum.real + i);
        auto sum_im = hn::LoadU(d, sum.imag + i);
        for (std::size_t j = 0; j < count; ++j) {
            const auto lambda = hn::Set(d, scale[j]);
            const auto x = hn::NegMulAdd(lambda, node_re, hn::Set(d, 1)); // the factor is x - i y
            const auto y = hn::Mul(lambda, node_im);
            const auto share = hn::Div(hn::Set(d, shift[j]), hn::MulAdd(x, x, hn::Mul(y, y)));
            sum_re = hn::MulAdd(share, x, sum_re);
            sum_im = hn::MulAdd(share, y, sum_im);
            const auto next_re = hn::MulAdd(product_re, x, hn::Mul(product_im, y));
            product_im = hn::NegMulAdd(product_re, y, hn::Mul(product_im, x));
            product_re = next_re;
        }
        hn::StoreU(product_re, d, product.real + i);
        hn::StoreU(product_im, d, product.imag + i);
        hn::StoreU(sum_re, d, sum.real + i);
        hn::StoreU(sum_im, d, sum.imag + i);
    }
}

void average_tilts(const PlanarMatrix& contour, const std::vector<double>& scale, double* mean,
                   double* products, PlanarMatrix& scratch) {
    const hn::CappedTag<double, PlanarMatrix::padding> d;
    const std::size_t modes = scale.size();
    const std::size_t stride = contour.stride();
    scratch.resize(contour.rows(), modes + 1); // each t_j, and then weight * t_i
    double* const weighted = scratch.column(modes);
    for (std::size_t i = 0; i < modes; ++i) {
        const auto lambda = hn::Set(d, scale[i]);
        auto sum = hn::Zero(d);
        for (std::size_t n = 0; n < stride; n += hn::Lanes(d)) {
            const auto s_re = hn::LoadU(d, contour.column(0) + n);
            const auto s_im = hn::LoadU(d, contour.column(0) + stride + n);
            const auto w_re = hn::LoadU(d, contour.column(1) + n);
            const auto w_im = hn::LoadU(d, contour.column(1) + stride + n);
            const auto x = hn::NegMulAdd(lambda, s_re, hn::Set(d, 1));
            const auto y = hn::Mul(lambda, s_im);
            const auto inverse = hn::Div(hn::Set(d, 1), hn::MulAdd(x, x, hn::Mul(y, y)));
            const auto t_re = hn::Mul(hn::NegMulAdd(s_im, y, hn::Mul(s_re, x)), inverse);
            const auto t_im = hn::Mul(s_im, inverse);
            const auto term = hn::NegMulAdd(w_im, t_im, hn::Mul(w_re, t_re));
            hn::StoreU(t_re, d, scratch.column(i) + n);
            hn::StoreU(t_im, d, scratch.column(i) + stride + n);
            hn::StoreU(term, d, weighted + n);
            hn::StoreU(hn::Neg(hn::MulAdd(w_re, t_im, hn::Mul(w_im, t_re))), d,
                       weighted + stride + n);
            sum = hn::Add(sum, term);
        }
        mean[i] = hn::GetLane(hn::SumOfLanes(d, sum));
        for (std::size_t j = 0; j <= i; ++j) {
            sum = hn::Zero(d);
            for (std::size_t n = 0; n < 2 * stride; n += hn::Lanes(d)) {
                sum = hn::MulAdd(hn::LoadU(d, weighted + n), hn::LoadU(d, scratch.column(j) + n),
                                 sum);
            }
            products[i * modes + j] = hn::GetLane(hn::SumOfLanes(d, sum));
        }
    }
}

void conditional_gain(const ChannelRows& channel, const std::complex<double>* mean,
                      const std::complex<double>* excess, double* gain) {
    const std::size_t stride = channel.basis.stride();
    const std::size_t rank = channel.basis.columns();
    for_each_vector(channel.basis.rows(), [&](auto d, std::size_t n) HWY_ATTR {
        auto shift_re = hn::Zero(d); // f mean
        auto shift_im = hn::Zero(d);
        auto half_form = hn::Zero(d); // f excess f^H / 2
        for (std::size_t j = 0; j < rank; ++j) {
            const auto f_re = hn::LoadU(d, channel.basis.column(j) + n);
            const auto f_im = hn::LoadU(d, channel.basis.column(j) + stride + n);
            const auto m_re = hn::Set(d, parts(mean)[2 * j]);
            const auto m_im = hn::Set(d, parts(mean)[2 * j + 1]);
            shift_re = hn::Add(shift_re, hn::NegMulAdd(f_im, m_im, hn::Mul(f_re, m_re)));
            shift_im = hn::Add(shift_im, hn::MulAdd(f_im, m_re, hn::Mul(f_re, m_im)));
            const double* column = parts(excess + j * rank);
            auto re = hn::Mul(f_re, hn::Set(d, column[2 * j] / 2));
            auto im = hn::Mul(f_im, hn::Set(d, column[2 * j] / 2));
            for (std::size_t i = j + 1; i < rank; ++i) {
                const auto g_re = hn::LoadU(d, channel.basis.column(i) + n);
                const auto g_im = hn::LoadU(d, channel.basis.column(i) + stride + n);
                const auto e_re = hn::Set(d, column[2 * i]);
                const auto e_im = hn::Set(d, column[2 * i + 1]);
                re = hn::Add(re, hn::NegMulAdd(g_im, e_im, hn::Mul(g_re, e_re)));
                im = hn::Add(im, hn::MulAdd(g_im, e_re, hn::Mul(g_re, e_im)));
            }
            half_form = hn::Add(half_form, hn::MulAdd(re, f_re, hn::Mul(im, f_im)));
        }
        auto h_re = hn::Zero(d);
        auto h_im = hn::Zero(d);
        hn::LoadInterleaved2(d, parts(channel.estimate + n), h_re, h_im);
        const auto variance = hn::LoadU(d, channel.error_variance + n);
        const auto a = channel.scaled ? hn::Sqrt(variance) : hn::Set(d, 1);
        const auto cross = hn::MulAdd(h_re, shift_re, hn::Mul(h_im, shift_im));
        const auto change = hn::Mul(hn::Add(a, a), hn::MulAdd(a, half_form, cross));
        const auto prior = hn::MulAdd(h_re, h_re, hn::MulAdd(h_im, h_im, variance));
        hn::StoreU(hn::Max(hn::Add(prior, change), hn::Zero(d)), d, gain + n);
    });
}

/// Reads a basis in whole vectors of doubles. A vector may reach into the next rows, so the end of
/// the basis is read from a padded copy.
class BasisReader {
public:
    using Tag = hn::CappedTag<double, node_block>;

    explicit BasisReader(const BasisRows& basis) : d_basis(basis) {
        const std::size_t size = basis.count * basis.width;
        d_copied_from = size - std::min(size, node_block);
        std::copy(basis.parts + d_copied_from, basis.parts + size, d_end.begin());
    }

    HWY_INLINE hn::Vec<Tag> at(std::size_t row, std::size_t part) const {
        const std::size_t i = row * d_basis.width + part;
        const float* from = i < d_copied_from ? d_basis.parts + i : &d_end[i - d_copied_from];
        return hn::PromoteTo(Tag(), hn::LoadU(hn::Rebind<float, Tag>(), from));
    }

private:
    BasisRows d_basis;
    std::size_t d_copied_from;
    std::array<float, 2 * node_block> d_end{};
};

bool row_amplitudes(const BasisRows& basis, const double* weights, const double* variance,
                    double* amplitude) {
    const BasisReader::Tag d;
    const BasisReader reader(basis);
    const std::size_t count = basis.count, width = basis.width;
    bool is_complete = true;
    for (std::size_t n = 0; n < count; ++n) {
        auto sums = hn::Zero(d);
        for (std::size_t j = 0; j < width; j += hn::Lanes(d)) {
            const auto part = reader.at(n, j);
            sums = hn::MulAdd(hn::Mul(part, hn::LoadU(d, weights + j)), part, sums);
        }
        const double sum = hn::GetLane(hn::SumOfLanes(d, sums));
        amplitude[n] = sum > 0 ? std::sqrt(variance[n] / sum) : 0;
        is_complete &= sum > 0 || variance[n] == 0;
    }
    return is_complete;
}

void combine_rows(const BasisRows& basis, std::size_t count, const WeightedRow* rows, double* sum) {
    const BasisReader::Tag d;
    const BasisReader reader(basis);
    for (std::size_t first = 0; first < basis.width; first += node_block) {
        std::array<double, node_block> by_real{}, by_imag{};
        for (std::size_t j = 0; j < node_block && first + j < basis.width; j += hn::Lanes(d)) {
            auto real = hn::Zero(d);
            auto imag = hn::Zero(d);
            for (std::size_t i = 0; i < count; ++i) {
                const auto part = reader.at(rows[i].index, first + j);
                real = hn::MulAdd(part, hn::Set(d, rows[i].weight.real()), real);
                imag = hn::MulAdd(part, hn::Set(d, rows[i].weight.imag()), imag);
            }
            hn::StoreU(real, d, &by_real[j]);
            hn::StoreU(imag, d, &by_imag[j]);
        }
        for (std::size_t j = 0; j < node_block; j += 2) {
            sum[first + j] = by_real[j] + by_imag[j + 1];
            sum[first + j + 1] = by_imag[j] - by_real[j + 1];
        }
    }
}

void shifted_gain(const BasisRows& basis, const double* direction, const ShiftedChannel& channel,
                  double* gain) {
    const BasisReader::Tag d;
    const BasisReader reader(basis);
    const std::size_t count = basis.count, width = basis.width, padded = basis.padded_width();
    std::vector<double> factors(2 * padded); // of the parts, for a real and an imaginary result
    for (std::size_t j = 0; j < width; j += 2) {
        factors[j] = factors[padded + j + 1] = channel.scale * direction[j];
        factors[padded + j] = channel.scale * direction[j + 1];
        factors[j + 1] = -factors[padded + j];
    }
    for (std::size_t n = 0; n < count; ++n) {
        auto real = hn::Zero(d);
        auto imag = hn::Zero(d);
        for (std::size_t j = 0; j < width; j += hn::Lanes(d)) {
            const auto part = reader.at(n, j);
            real = hn::MulAdd(part, hn::LoadU(d, &factors[j]), real);
            imag = hn::MulAdd(part, hn::LoadU(d, &factors[padded + j]), imag);
        }
        const std::complex<double> y =
            channel.amplitude[n] * std::complex(hn::GetLane(hn::SumOfLanes(d, real)),
                                                hn::GetLane(hn::SumOfLanes(d, imag)));
        gain[n] = std::norm(channel.estimate[n] + channel.g * y) + channel.error_variance[n] -
                  std::norm(y);
    }
}

} // namespace gr::underlay::stats::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::underlay::stats::kernels {

HWY_EXPORT(locate);
HWY_EXPORT(map_along);
HWY_EXPORT(interpolate);
HWY_EXPORT(accumulate_modes);
HWY_EXPORT(average_tilts);
HWY_EXPORT(conditional_gain);
HWY_EXPORT(row_amplitudes);
HWY_EXPORT(combine_rows);
HWY_EXPORT(shifted_gain);

void locate(std::size_t count, const std::complex<double>* estimate, const double* error_variance,
            double* estimated_gain, double* position, double* unit) {
    HWY_DYNAMIC_DISPATCH(locate)(count, estimate, error_variance, estimated_gain, position, unit);
}

std::pair<double, double> map_along(std::size_t count, const BentLine& line, double* values) {
    return HWY_DYNAMIC_DISPATCH(map_along)(count, line, values);
}

void interpolate(std::size_t count, const double* place, const double* pieces, double* values) {
    HWY_DYNAMIC_DISPATCH(interpolate)(count, place, pieces, values);
}

void accumulate_modes(std::size_t count, const double* scale, const double* shift,
                      const NodeBlock& nodes, NodeBlock& product, NodeBlock& sum) {
    HWY_DYNAMIC_DISPATCH(accumulate_modes)(count, scale, shift, nodes, product, sum);
}

void average_tilts(const PlanarMatrix& contour, const std::vector<double>& scale, double* mean,
                   double* products, PlanarMatrix& scratch) {
    HWY_DYNAMIC_DISPATCH(average_tilts)(contour, scale, mean, products, scratch);
}

void conditional_gain(const ChannelRows& channel, const std::complex<double>* mean,
                      const std::complex<double>* excess, double* gain) {
    HWY_DYNAMIC_DISPATCH(conditional_gain)(channel, mean, excess, gain);
}

bool row_amplitudes(const BasisRows& basis, const double* weights, const double* variance,
                    double* amplitude) {
    return HWY_DYNAMIC_DISPATCH(row_amplitudes)(basis, weights, variance, amplitude);
}

void combine_rows(const BasisRows& basis, std::size_t count, const WeightedRow* rows, double* sum) {
    HWY_DYNAMIC_DISPATCH(combine_rows)(basis, count, rows, sum);
}

void shifted_gain(const BasisRows& basis, const double* direction, const ShiftedChannel& channel,
                  double* gain) {
    HWY_DYNAMIC_DISPATCH(shifted_gain)(basis, direction, channel, gain);
}

} // namespace gr::underlay::stats::kernels
#endif
