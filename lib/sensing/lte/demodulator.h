// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/recording.h"

#include <gnuradio/fft/fft.h>

namespace gr::underlay::phy::lte {

/// Where a subframe of a cell lies in a Recording, and what must be taken off its samples.
struct Alignment {
    double start = 0;
    /// The recording's samples in one of the cell's.
    double step = 1;
    /// The carrier's offset in Hz, and its phase at the start.
    double frequency = 0, phase = 0;
    /// The receiver's own offset at 0 Hz.
    gr_complex dc;

    /// The same, so many of the cell's samples later.
    Alignment later(double samples) const {
        const double turn = 2 * M_PI * frequency / base_sample_rate * samples * step;
        return {start + samples * step, step, frequency, std::remainder(phase + turn, 2 * M_PI),
                dc};
    }
};

/// From a Recording to the subcarriers of single OFDM symbols. The clock's error and the fraction
/// of a sample become a slope of phase, so no stream is resampled for a cell.
class Demodulator {
public:
    explicit Demodulator(const Recording& recording)
        : d_recording(&recording), d_fft(recording.fft_size()) {}

    const Recording& recording() const { return *d_recording; }

    /*!
     * Writes the middle \p count subcarriers, on the scale of the samples.
     *
     * \param body where the symbol's prefix ends, in the cell's samples from the alignment's start.
     * \param delay at which the result shows a path that arrives with the alignment.
     * \returns false if samples are missing or not finite; the subcarriers are then 0.
     */
    bool read(const Alignment& alignment, int body, int count, gr_complex* subcarriers,
              double delay = 0);
    /// Whether the last symbol held a run of exact zeros, as from a receiver that is switched off.
    bool was_blank() const { return d_blank; }

private:
    const Recording* d_recording;
    fft::fft_complex_fwd d_fft;
    std::vector<gr_complex> d_bins;
    bool d_blank = false;
};

} // namespace gr::underlay::phy::lte
