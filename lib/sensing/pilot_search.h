// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/pilots.h"
#include "sensing/path_pursuit.h"
#include "sensing/pilot_detector.h"
#include "sensing/repetition.h"

#include <gnuradio/fft/fft.h>
#include <volk/volk_alloc.hh>

#include <optional>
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
    /// The mean power of the unused bins beyond the band's edges, on the same scale.
    double guard_power = 0;
    /// The pilots' pilot_length samples, within those that were searched.
    const gr_complex* samples = nullptr;
    /// The largest real or imaginary part of those samples.
    float peak = 0;
    /// The DC spike that was taken off them.
    gr_complex spike;
};

/// Whether a search looks for a receiver's DC spike, and takes it off.
enum class DcSpike { ignored, removed };

/// For each subcarrier, the factor from the FFT of a period to the spectrum of a Reception.
std::vector<gr_complex> period_phases(const Frame& frame, const Pilots& pilots);

/// The most aliases, up to \p wanted, that the pilots can be told from. A chirp has none, because a
/// frequency offset looks like a delay in it.
int distinct_aliases(const Frame& frame, const Pilots& pilots, int wanted);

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
 * A DC spike is taken off as the window's mean for steps 1 and 2, and as SpikedRepetition finds it
 * for step 3. One that falls on a subcarrier is then told from it by the channel's few paths.
 *
 * A search keeps nothing for the next, so scanners can share one.
 */
class PilotSearch {
public:
    /// \param aliases whole subcarrier spacings of frequency offset to try, to either side.
    PilotSearch(const Frame& frame, const Pilots& pilots, int reach, double false_alarm,
                int aliases = 0, DcSpike spike = DcSpike::ignored);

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
    const gr_complex* centred(const gr_complex* window, double scale);
    const gr_complex* less(gr_complex spike, const gr_complex* samples, int count);
    void refine_spike(const gr_complex* periods, double scale, double variance,
                      Reception& reception);
    bool is_strongest_at_zero(const std::vector<gr_complex>& spectrum, double scale);
    double coarse_frequency_offset(const gr_complex* samples) const;
    Path strongest_path(const gr_complex* samples, double gain, double frequency_offset);
    double transform_periods(const gr_complex* samples, double gain, double frequency_offset);
    void average_periods(Reception& reception);
    bool fills_every_period(const Reception& reception) const;

    Frame d_frame;
    int d_prefix;
    int d_reach;
    int d_length;
    int d_aliases;
    DcSpike d_spike;
    /// The share of the band that the subcarriers fill.
    double d_occupancy;
    PilotDetector d_detector;
    /// Only aliases can put a spike on a subcarrier.
    std::optional<PathPursuit> d_pursuit;
    /// Samples less their spike.
    std::vector<gr_complex> d_centred;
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
