// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/noise_tracker.h"
#include "modem/coding/block_code.h"
#include "modem/equaliser.h"
#include "modem/gain_estimator.h"
#include "modem/sounding_detector.h"

namespace gr::underlay::phy {

/// The uplink report of docs/messages.md, with the slot's packets and some of its symbols.
struct SlotResult {
    SlotResult(const Frame& frame, std::int64_t slot);

    std::int64_t slot;
    bool locked = false;
    std::vector<std::int32_t> sounded;
    std::vector<double> gains;
    std::vector<std::int32_t> blocks;
    std::vector<std::int32_t> block_errors;
    std::vector<double> snr;
    /// For each user.
    std::vector<std::vector<Bytes>> packets;
    std::vector<std::vector<gr_complex>> symbols;
};

/// Gets gains and packets out of the uplink part of a slot whose position is known: FFT,
/// cancellation of inter-carrier interference, equalisation and decoding for each user, then the
/// noise on each subcarrier, and the gains from the sounding symbols.
class SlotDemodulator {
public:
    /// For each user and slot: enough for a constellation plot, and cheap to publish.
    static constexpr int max_shown_symbols = 128;

    explicit SlotDemodulator(const Frame& frame);

    /// Fills \p result, but for `locked`, from the clock sample \p position on.
    void demodulate(const SampleHistory& history, std::int64_t position, const Grant& grant,
                    SlotResult& result);

private:
    void transform_payload();
    void cancel_leakage(const Eigen::ArrayXf& rotations);
    void decode_user(int user, const std::vector<Holding>& holdings, int code_rate,
                     SlotResult& result);
    void estimate_gains(std::int64_t position, const Grant& grant, SlotResult& result);

    Frame d_frame;
    SubcarrierFft d_fft;
    SoundingDetector d_detector;
    Equaliser d_equaliser;
    GainEstimator d_gain_estimator;
    BlockDecoder d_decoder;
    std::vector<Reassembler> d_reassemblers;
    std::vector<NoiseTracker> d_noise; // in the stream's own units
    Eigen::ArrayXcf d_ramp;

    // The slot in hand, and the factor on its powers that SampleHistory::read has applied.
    std::vector<gr_complex> d_samples;
    double d_scale = 1;
    Equaliser::Grid d_grid;
    float d_floor = 0;
};

} // namespace gr::underlay::phy
