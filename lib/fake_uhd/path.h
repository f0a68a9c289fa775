// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/air_kernels.h"
#include "fake_uhd/air.h"

#include <vector>

namespace gr::underlay::fake_uhd {

/// What the hardware of a transmit or receive path is set to, whatever UHD believes.
struct PathSettings {
    std::atomic<double> lo{0};
    /// From the local oscillator to the middle of the band, in Hz; the work of the DSP.
    std::atomic<double> shift{0};
    std::atomic<double> gain_db{0};
    /// The interpolation or decimation, if a CIC filter does it alone; otherwise 1.
    std::atomic<int> cic_ratio{1};

    double frequency() const { return lo + shift; }
};

/// Samples in the form that the simulator's kernels take.
class PlaneBuffer {
public:
    /// At least \p count samples of no particular value.
    phy::air_kernels::Planes take(int count) {
        const auto length = static_cast<std::size_t>(count) + phy::air_kernels::granule;
        d_parts.resize(std::max(d_parts.size(), 2 * length));
        return {d_parts.data(), d_parts.data() + length};
    }

    phy::air_kernels::Planes take_zeros(int count) {
        const auto planes = take(count);
        std::fill(d_parts.begin(), d_parts.end(), 0.0F);
        return planes;
    }

private:
    std::vector<float> d_parts;
};

} // namespace gr::underlay::fake_uhd
