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
constexpr double clipping_level = 0.99;

/// The larger magnitude of a sample's two parts, each of which a converter clips by itself.
inline float largest_part(gr_complex sample) {
    return std::max(std::abs(sample.real()), std::abs(sample.imag()));
}

inline bool is_saturated(gr_complex sample) {
    return largest_part(sample) >= static_cast<float>(clipping_level);
}

/// Cuts both parts of each sample back to +-1, and returns how many samples that changed.
inline int clip_parts(gr_complex* samples, int count) {
    int clipped = 0;
    for (int t = 0; t < count; ++t) {
        const gr_complex within(std::clamp(samples[t].real(), -1.0F, 1.0F),
                                std::clamp(samples[t].imag(), -1.0F, 1.0F));
        clipped += within != samples[t] ? 1 : 0;
        samples[t] = within;
    }
    return clipped;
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
