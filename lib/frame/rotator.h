// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/stream_kernels.h"

#include <cmath>

namespace gr::underlay::phy {

/// Shifts a stream up in frequency. Its phase has no step when the frequency changes.
class Rotator {
public:
    /// \param frequency in cycles per sample. \p in and \p out may be the same.
    void rotate(const std::complex<float>* in, int count, double frequency,
                std::complex<float>* out) {
        stream_kernels::spin(in, count, std::polar(1.0, 2 * M_PI * d_cycles), 2 * M_PI * frequency,
                             out);
        skip(count, frequency);
    }

    /// Moves on by so many samples.
    void skip(double count, double frequency) {
        d_cycles = std::remainder(d_cycles + count * frequency, 1.0);
    }

private:
    double d_cycles = 0;
};

} // namespace gr::underlay::phy
