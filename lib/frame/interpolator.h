// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <vector>

namespace gr::underlay::phy {

/*!
 * \brief Reads a band-limited signal between its samples, with a Kaiser-windowed sinc.
 *
 * It serves clocks that differ by parts per million, so it is no filter against aliasing. GNU
 * Radio's MMSE interpolator covers only half of the band, and its polyphase resampler cannot be
 * put on a given fraction of a sample.
 */
class Interpolator {
public:
    /// \param taps an even number, at most 64.
    explicit Interpolator(int taps);

    /// The input must reach so many samples beyond the first position, and one more beyond the
    /// last.
    int reach() const { return d_taps / 2; }

    /// The share of the sample rate, around 0 Hz, in which the error is below -60 dB.
    double band() const;

    /// output[t] is the input at \p position + t \p step. The two must not overlap.
    void resample(const std::complex<float>* input, double position, double step,
                  std::complex<float>* output, int count) const;

private:
    int d_taps;
    /// A row of taps for each tabulated fraction of a sample, from 0 to 1.
    std::vector<float> d_table;
};

} // namespace gr::underlay::phy
