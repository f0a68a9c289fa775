// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/numerology.h"
#include "sensing/lte/resampler.h"
#include "sensing/lte/spur_canceller.h"

#include <deque>

namespace gr::underlay::phy::lte {

/// The receiver's *positions* count samples at 1.92 MS/s by the radio's clock, from the start of
/// the recording. These are lengths in that unit.
constexpr int subframe_samples = Numerology().subframe_length();
constexpr int half_frame_subframes = subframes_per_frame / 2;
constexpr int half_frame_samples = half_frame_subframes * subframe_samples;
constexpr double samples_in(double seconds) {
    return seconds * base_sample_rate;
}

/// The recent past of a stream of any rate, at a multiple of 1.92 MS/s.
class Recording {
public:
    /// \param bandwidth the Hz that must be kept, if the stream has to be resampled.
    /// \param seconds how much is kept.
    /// \param cancels_spurs whether ring() is freed of them. It then needs settle() once in 1 ms.
    Recording(double input_rate, double bandwidth, double seconds, bool cancels_spurs);

    /// Takes the input's samples from \p first on. They count only after the next settle().
    /// \returns false if the recording began anew, because time went back or jumped far ahead.
    bool append(std::int64_t first, const gr_complex* samples, int count);
    void settle();

    int fft_size() const { return d_oversampling * base_fft_size; }
    /// The samples of ring() in one unit of position.
    int oversampling() const { return d_oversampling; }
    const SampleRing& ring() const { return d_resampler || d_spurs ? d_settled : d_input; }
    /// The positions that are held.
    double begin() const { return static_cast<double>(ring().begin()) / d_oversampling; }
    double end() const { return static_cast<double>(ring().end()) / d_oversampling; }
    /// Whether all between two positions is held, with no gap.
    bool holds(double from, double to) const;
    /// The largest real or imaginary part of the input between two positions.
    float peak(double from, double to) const;
    /// The mean between two positions, which is 0 if it is not finite.
    gr_complex mean(double from, double to) const;

    /// The input's sample at position 0.
    std::int64_t origin() const { return d_origin; }
    /// The input's samples in one unit of position.
    double input_step() const { return d_input_step; }
    double position_of(std::int64_t sample) const {
        return static_cast<double>(sample - d_origin) / d_input_step;
    }

private:
    void restart(std::int64_t first);

    double d_input_rate;
    int d_oversampling;
    SampleRing d_input, d_settled;
    std::optional<Resampler> d_resampler;
    std::unique_ptr<SpurCanceller> d_spurs;
    double d_input_step = 1;
    bool d_started = false;
    std::int64_t d_origin = 0;
    std::deque<std::pair<double, double>> d_gaps;
    mutable std::vector<gr_complex> d_scratch;
};

} // namespace gr::underlay::phy::lte
