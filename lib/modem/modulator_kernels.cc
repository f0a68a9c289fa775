// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/modulator_kernels.h"

#include "frame/vector_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/modulator_kernels.cc"
#include <hwy/foreach_target.h> // must come before the other headers of Highway

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::underlay::phy::modulator_kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, 16>;

void scale(const std::int8_t* levels, const float* units, const float* amplitudes, int count,
           float* out) {
    const Floats d;
    for (int i = 0; i < count; i += static_cast<int>(hn::Lanes(d))) {
        const auto bytes = hn::LoadU(hn::Rebind<std::int8_t, Floats>(), levels + i);
        const auto level = hn::ConvertTo(d, hn::PromoteTo(hn::RebindToSigned<Floats>(), bytes));
        const auto point = hn::Mul(level, hn::LoadU(d, units + i));
        hn::StoreU(hn::Mul(point, hn::LoadU(d, amplitudes + i)), d, out + i);
    }
}

bool copy(const float* values, int count, float limit, float* out) {
    const Floats d;
    auto most = hn::Zero(d);
    for (int i = 0; i < count; i += static_cast<int>(hn::Lanes(d))) {
        const auto value = hn::LoadU(d, values + i);
        hn::StoreU(value, d, out + i);
        most = hn::Max(most, hn::Abs(value));
    }
    return !hn::AllFalse(d, hn::Gt(most, hn::Set(d, limit)));
}

} // namespace gr::underlay::phy::modulator_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::underlay::phy::modulator_kernels {

HWY_EXPORT(scale);
HWY_EXPORT(copy);

void scale_levels(const std::int8_t* levels, const float* units, const float* amplitudes, int count,
                  float* out) {
    HWY_DYNAMIC_DISPATCH(scale)(levels, units, amplitudes, count, out);
}

bool copy_and_compare(const float* values, int count, float limit, float* out) {
    return HWY_DYNAMIC_DISPATCH(copy)(values, count, limit, out);
}

} // namespace gr::underlay::phy::modulator_kernels
#endif
