// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/sample_ring.h"

#include <gnuradio/filter/pfb_arb_resampler.h>

namespace gr::underlay::phy::lte {

/// GNU Radio's polyphase resampler, without its delay: output n is the input at first + n step().
class Resampler {
public:
    /// The share of the lower of the two rates that passes unchanged.
    static constexpr double passband = 0.8;

    Resampler(double input_rate, double output_rate, std::int64_t first);

    /// The ratio that it really has, which single precision puts up to 0.1 ppm off.
    double step() const;
    /// Replaces \p output by what follows from the samples of \p input before \p end.
    void pull(const SampleRing& input, std::int64_t end, std::vector<gr_complex>& output);

private:
    Resampler(double ratio, const std::vector<float>& taps, std::int64_t first);

    filter::kernel::pfb_arb_resampler_ccf d_kernel;
    /// The oldest input sample that the next output needs.
    std::int64_t d_next;
    volk::vector<gr_complex> d_input;
};

} // namespace gr::underlay::phy::lte
