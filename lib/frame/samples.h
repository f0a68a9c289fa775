// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/underlay/frame.h>

#include <algorithm>

namespace gr::underlay::phy {

/// As floats, which the compiler turns into memset. It would fill complex numbers one by one.
inline void clear_samples(gr_complex* samples, int count) {
    std::fill_n(reinterpret_cast<float*>(samples), 2 * count, 0.0F);
}

/// Just under full scale, where a USRP's converters saturate.
constexpr float clipping_level = 0.99F;

/// The larger magnitude of a sample's two parts, each of which a converter clips by itself.
inline float largest_part(gr_complex sample) {
    return std::max(std::abs(sample.real()), std::abs(sample.imag()));
}

/// Slot numbers stay below this, so that times in samples fit 64 bits.
inline std::int64_t slot_limit(const Frame& frame) {
    return (std::int64_t{1} << 62) / frame.slot_length();
}

/// One element of Frame::bins.
inline int signed_bin(const Frame& frame, int subcarrier) {
    const int from_middle = subcarrier - frame.subcarriers() / 2;
    return from_middle < 0 ? from_middle : from_middle + 1;
}

} // namespace gr::underlay::phy
