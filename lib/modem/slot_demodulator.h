// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/noise_tracker.h"
#include "modem/equaliser.h"
#include "modem/gain_estimator.h"
#include "modem/leakage_canceller.h"
#include "modem/payload_decoder.h"
#include "modem/sounding_detector.h"

#include <map>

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

    /// Whether results are to have their `symbols`.
    void show_symbols(bool wanted) { d_shows_symbols = wanted; }

private:
    void find_shares(const Grant& grant, std::int64_t slot);
    void transform_payload(const SampleHistory::View& uplink, const SoundingLayout& layout);
    float mean_power(int subcarrier) const;
    void note_measurements(const Equaliser::Share& share, SlotResult& result);
    void report_noise(SlotResult& result);
    void estimate_gains(std::int64_t offset, const Grant& grant, SlotResult& result);

    Frame d_frame;
    fft::fft_complex_fwd d_fft;
    SoundingDetector d_detector;
    Equaliser d_equaliser;
    LeakageCanceller d_canceller;
    GainEstimator d_gain_estimator;
    std::vector<NoiseTracker> d_noise; // in the stream's own units
    double d_unit_noise = 0;           // that the reports count as 1, in the same units
    bool d_shows_symbols = false;
    /// By symbols and references; the latter is 0 for grants of version 1.
    std::map<std::pair<int, int>, PayloadModel> d_models;

    // The slot in hand, and the factor on its powers that SampleHistory has chosen.
    std::vector<gr_complex> d_samples;
    std::vector<gr_complex> d_sounding_samples;
    double d_scale = 1;
    Equaliser::Grid d_grid;
    float d_floor = 0;
    std::vector<float> d_known_noise;
    std::vector<bool> d_is_held;
    std::vector<Equaliser::Share> d_shares;   // of each user
    std::vector<Equaliser::Share*> d_senders; // those with holdings
    GainEstimator::Sounding d_sounding{};
};

} // namespace gr::underlay::phy
