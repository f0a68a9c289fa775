// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/kernels.h"
#include "frame/vector_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "solver/kernels.cc"
#include <hwy/foreach_target.h>

#include "solver/factorise-inl.h"
#include "solver/load-inl.h"
#include "solver/price-inl.h"
#include "solver/smooth-inl.h"

#if HWY_ONCE
namespace gr::underlay::solver::kernels {

HWY_EXPORT(load);
HWY_EXPORT(price);
HWY_EXPORT(smooth);
HWY_EXPORT(shortlist);
HWY_EXPORT(solve_positive);

void load(const ScaledProblem& problem, const std::vector<NormRange>& ranges, Tables& tables,
          float* strongest) {
    HWY_DYNAMIC_DISPATCH(load)(problem, ranges, tables, strongest);
}

double price(Tables& tables, const float* weights, const float* prices, float snr_floor,
             float least_ratio) {
    return HWY_DYNAMIC_DISPATCH(price)(tables, weights, prices, snr_floor, least_ratio);
}

void smooth(Tables& tables, int sharpness, Expansion& result) {
    HWY_DYNAMIC_DISPATCH(smooth)(tables, sharpness, result);
}

std::size_t shortlist(Tables& tables, float width, std::int32_t* entries) {
    return HWY_DYNAMIC_DISPATCH(shortlist)(tables, width, entries);
}

bool solve_positive(std::size_t size, std::size_t diagonal, double* matrix, double* right) {
    return HWY_DYNAMIC_DISPATCH(solve_positive)(size, diagonal, matrix, right);
}

} // namespace gr::underlay::solver::kernels
#endif
