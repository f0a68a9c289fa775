// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/pilots.h"
#include "sensing/pilot_detector.h"

#include <gnuradio/fft/fft.h>
#include <volk/volk_alloc.hh>

#include <vector>

namespace gr::underlay::phy {

/// Pilots as they were received, in the units of the samples.
struct Reception {
    /// Samples from the middle timing of the search to the strongest path.
    int delay = 0;
    /// In cycles per sample.
    double frequency_offset = 0;
    /// The mean of the periods on each subcarrier, with the pilots' phases off and delays
    /// counted from the strongest path.
    std::vector<gr_complex> spectrum;
    /// Noise power on a subcarrier in one period.
    double noise = 0;
    /// The largest real or imaginary part of their samples.
    float peak = 0;
};

/// How well some samples repeat after one period.
struct Repetition {
    /// The squared correlation coefficient, from 0 to 1.
    double strength = 0;
    /// Its phase is the advance over a period.
    std::complex<double> advance;
};

Repetition repetition(const gr_complex* samples, int length, int period);

/*!
 * \brief Looks for pilots that begin within \p reach samples of a given time.
 *
 * 1. The phase of the autocorrelation at a lag of one period gives the frequency offset (Moose,
 *    1994; Schmidl and Cox, 1997).
 * 2. With that offset removed, the peak of a matched filter gives the strongest path's timing. The
 *    offset is known only within one subcarrier spacing, so the filter also picks among aliases.
 * 3. The offset is measured again at that timing, and each period is transformed.
 * 4. PilotDetector decides. The mean of the periods is the least-squares channel estimate, and
 *    their sample variance the noise.
 *
 * A search keeps nothing for the next, so scanners can share one.
 */
class PilotSearch {
public:
    /// \param aliases whole subcarrier spacings of frequency offset to try, to either side.
    PilotSearch(const Frame& frame, const Pilots& pilots, int reach, double false_alarm,
                int aliases = 0);

    /// How many samples a search needs: the pilots' length and the reach on both sides.
    static int length(const Frame& frame, int reach) { return frame.pilot_length() + 2 * reach; }

    /// Whether the pilots were found. If not, \p reception holds nothing of use.
    bool find(const gr_complex* samples, Reception& reception);

    /// Steps 3 and 4 alone, at a \p delay within reach: whether the pilots are there, and no other
    /// path is stronger. It takes a third of the time of find(), whose bound on false alarms
    /// already counts every delay.
    bool confirm(const gr_complex* samples, int delay, Reception& reception);

private:
    /// A peak of the matched filter.
    struct Path {
        int timing = 0;
        float power = 0;
        double frequency_offset = 0;
    };

    /// \param near the frequency offset, to within half a subcarrier spacing.
    bool receive(const gr_complex* pilots, double scale, double near, Reception& reception);
    bool is_strongest_at_zero(const std::vector<gr_complex>& spectrum, double scale);
    double coarse_frequency_offset(const gr_complex* samples) const;
    Path strongest_path(const gr_complex* samples, double gain, double frequency_offset);
    void transform_periods(const gr_complex* samples, double gain, double frequency_offset);
    void average_periods(Reception& reception);
    bool fills_every_period(const Reception& reception) const;

    Frame d_frame;
    int d_prefix;
    int d_reach;
    int d_length;
    int d_aliases;
    PilotDetector d_detector;
    fft::fft_complex_fwd d_window_forward;
    fft::fft_complex_rev d_window_inverse;
    fft::fft_complex_fwd d_period_fft;
    volk::vector<gr_complex> d_pilot_spectrum;
    std::vector<gr_complex> d_pilot_phases;
    std::vector<float> d_pilot_magnitudes;
    /// pilot_symbols x N.
    std::vector<gr_complex> d_spectra;
};

} // namespace gr::underlay::phy
