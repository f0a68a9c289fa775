// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/subcarrier_fft.h"
#include "modem/coding/convolutional.h"
#include "modem/coding/harq_sender.h"
#include "modem/grant.h"
#include "modem/waveform.h"

namespace gr::underlay::phy {

/// Makes the uplink part of one user's slots, as OFDM with a cyclic prefix: sounding symbols, then
/// coded data and references at the granted powers, shifted in frequency and clipped to
/// magnitude 1.
class SlotModulator {
public:
    struct Outcome {
        bool radiated = false;
        /// Whether the grant had to be scaled down to max_power.
        bool limited = false;
        int samples_clipped = 0;
    };

    /// See ofdma_tx::make. \throws std::invalid_argument naming what is out of range.
    SlotModulator(const Frame& frame, int user, double max_power, double power_scale);

    double power_scale() const { return d_power_scale; }

    /// Writes uplink_length samples under a valid \p grant, taking data from \p segmenter.
    Outcome modulate(std::int64_t slot, const Grant& grant, Segmenter& segmenter,
                     gr_complex* samples);

    /// The transport blocks that are kept for retransmission.
    HarqSender& harq() { return d_harq; }

private:
    const Bytes& encode(std::int64_t slot, const Grant& grant, int coded_bits,
                        Segmenter& segmenter);
    void write_sounding(std::int64_t slot, const Grant& grant, gr_complex* samples,
                        Outcome& outcome);
    void write_payload(std::int64_t slot, const Grant& grant, Segmenter& segmenter,
                       gr_complex* samples, Outcome& outcome);
    void write_symbol(const gr_complex* points, gr_complex* samples);
    double sample_power_per_unit(double total_power, Outcome& outcome) const;
    void shift_frequency(std::int64_t slot, double frequency, gr_complex* samples);

    Frame d_frame;
    int d_user;
    double d_max_power;
    double d_power_scale;
    std::vector<gr_complex> d_references;
    SoundingSequences d_sounding;
    SubcarrierFft d_fft;
    BlockEncoder d_encoder;
    HarqSender d_harq;
    std::vector<gr_complex> d_data;  // N points for each data symbol
    std::vector<float> d_amplitudes; // twice for each subcarrier: I and Q
    std::vector<gr_complex> d_symbol;
    // The frequency shift: its phase in turns at the start of d_slot, and its turns per sample.
    std::int64_t d_slot = 0;
    double d_turns = 0;
    double d_frequency = 0;
};

} // namespace gr::underlay::phy
