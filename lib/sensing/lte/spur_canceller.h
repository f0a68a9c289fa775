// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/numerology.h"

#include <gnuradio/fft/fft.h>

#include <Eigen/Core>

namespace gr::underlay::phy::lte {

/*!
 * \brief Takes unmodulated carriers off a stream, a millisecond at a time.
 *
 * A tone that falls between subcarriers leaks into all of them, so it must go before the symbols'
 * FFT. Each piece is treated alone: the peaks of its spectrum give the frequencies, and tones are
 * fitted to it by least squares. The DC offset is left to the trackers, which average it for
 * longer.
 */
class SpurCanceller {
public:
    /// \param oversampling the stream's rate over 1.92 MS/s.
    explicit SpurCanceller(int oversampling);

    /// Takes about a millisecond. Less than 0.94 ms is left as it is.
    void cancel(gr_complex* samples, int count);

private:
    /// The strongest spur's radians per sample, if there is one.
    std::optional<double> find(const gr_complex* samples);

    fft::fft_complex_fwd d_fft;
    Eigen::ArrayXf d_window, d_powers;
    Eigen::VectorXcf d_tone;
};

} // namespace gr::underlay::phy::lte
