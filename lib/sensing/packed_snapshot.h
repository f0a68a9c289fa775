// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <vector>

namespace gr::underlay::phy {

/// Complex values in 16 bits, relative to their largest part. The rounding error is about 90 dB
/// below that, and so well under the least noise that the estimator assumes.
class PackedSnapshot {
public:
    /// \param values finite.
    void pack(const std::vector<std::complex<float>>& values);
    void unpack(std::vector<std::complex<float>>& values) const;

private:
    std::vector<std::int16_t> d_parts;
    float d_step = 0;
};

} // namespace gr::underlay::phy
