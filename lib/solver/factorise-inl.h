// SPDX-License-Identifier: GPL-3.0-or-later
// kernels::solve_positive. Highway compiles this once for each target.
#if defined(UNDERLAY_SOLVER_FACTORISE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UNDERLAY_SOLVER_FACTORISE_INL_H
#undef UNDERLAY_SOLVER_FACTORISE_INL_H
#else
#define UNDERLAY_SOLVER_FACTORISE_INL_H
#endif

#include "solver/vectors-inl.h"

#include <algorithm>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::solver::kernels::HWY_NAMESPACE {

// The factors L D L^T, one column at a time. A column keeps its entries of L D, and 1 / D on the
// diagonal.
bool solve_positive(std::size_t size, std::size_t diagonal, double* matrix, double* right) {
    const hn::CappedTag<double, solve_padding> wide;
    for (std::size_t j = 0; j < size; ++j) {
        double* const column = matrix + j * size;
        for (std::size_t i = j; j >= diagonal && i < size; i += hn::Lanes(wide)) {
            const auto before = hn::LoadU(wide, column + i);
            auto sum = before;
            for (std::size_t k = 0; k < j; ++k) {
                const double* const other = matrix + k * size;
                sum = hn::NegMulAdd(hn::Set(wide, other[j] * other[k]), hn::LoadU(wide, other + i),
                                    sum);
            }
            hn::StoreU(hn::IfThenElse(hn::FirstN(wide, size - i), sum, before), wide, column + i);
        }
        if (!(column[j] > 0))
            return false;
        column[j] = 1 / column[j];
        const double scaled = right[j] * column[j];
        for (std::size_t i = std::max(j + 1, diagonal); i < size; ++i)
            right[i] -= scaled * column[i];
    }
    bool is_finite = true;
    for (std::size_t j = size; j-- > 0;) {
        const double* const column = matrix + j * size;
        double sum = right[j];
        for (std::size_t i = size; i-- > std::max(j + 1, diagonal);)
            sum -= column[i] * right[i];
        right[j] = sum * column[j];
        is_finite = is_finite && std::isfinite(right[j]);
    }
    return is_finite;
}

} // namespace gr::underlay::solver::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
