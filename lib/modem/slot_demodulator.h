// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/noise_tracker.h"
#include "modem/equaliser.h"
#include "modem/gain_estimator.h"
#include "modem/payload_decoder.h"
#include "modem/sounding_detector.h"

namespace gr::underlay::phy {

/// Gets gains and packets out of the uplink part of a slot whose position is known: FFT,
/// cancellation of inter-carrier interference, equalisation and decoding for each user, then the
/// noise on each subcarrier, and the gains from the sounding symbols.
class SlotDemodulator {
public:
    /// For each user and slot: enough for a constellation plot, and cheap to publish.
    static constexpr int max_shown_symbols = 128;

    explicit SlotDemodulator(const Frame& frame);

    /// Fills \p result, but for `locked` and what PayloadDecoder::end_slot adds, from the clock
    /// sample \p position on.
    void demodulate(const SampleHistory& history, std::int64_t position, const Grant& grant,
                    PayloadDecoder& decoder, SlotResult& result);

private:
    void transform_payload(const SoundingLayout& layout);
    void cancel_leakage(const Eigen::ArrayXf& rotations);
    void note_measurements(const Equaliser::Share& share, SlotResult& result);
    void estimate_gains(std::int64_t offset, const Grant& grant,
                        const std::vector<Observations>& payloads, SlotResult& result);

    Frame d_frame;
    SubcarrierFft d_fft;
    SoundingDetector d_detector;
    Equaliser d_equaliser;
    GainEstimator d_gain_estimator;
    std::vector<NoiseTracker> d_noise; // in the stream's own units
    double d_unit_noise = 0;           // that the reports count as 1, in the same units
    Eigen::ArrayXcf d_ramp;

    // The slot in hand, and the factor on its powers that SampleHistory::read has applied.
    std::vector<gr_complex> d_samples;
    double d_scale = 1;
    Equaliser::Grid d_grid;
    float d_floor = 0;
};

} // namespace gr::underlay::phy
