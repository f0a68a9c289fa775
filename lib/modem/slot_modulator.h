// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/coding/convolutional.h"
#include "modem/coding/harq_sender.h"
#include "modem/grant.h"
#include "modem/point_mapper.h"
#include "modem/shared_fft.h"
#include "modem/waveform.h"

#include <gnuradio/blocks/rotator.h>

#include <memory>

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
    };

    /// See ofdma_tx::make. \throws std::invalid_argument naming what is out of range.
    SlotModulator(const Frame& frame, int user, double max_power, double power_scale);

    double power_scale() const { return d_power_scale; }

    /// Decides a slot under a valid \p grant, taking data from \p segmenter.
    Outcome begin(std::int64_t slot, const Grant& grant, Segmenter& segmenter);
    /// Writes one \p symbol of that slot's uplink part, and says how many samples it has clipped.
    /// The symbols must be asked for in order.
    int write_symbol(int symbol, gr_complex* samples);
    /// Both, for all uplink_length samples.
    Outcome modulate(std::int64_t slot, const Grant& grant, Segmenter& segmenter,
                     gr_complex* samples);

    /// The transport blocks that are kept for retransmission.
    HarqSender& harq() { return d_harq; }

private:
    /// What an OFDM symbol holds, and which of its kind it is.
    struct Content {
        enum Kind : std::uint8_t { silence, sounding, reference, data } kind = silence;
        int index = 0;
    };
    /// A subcarrier in use, and its place in the FFT.
    struct Carrier {
        int subcarrier;
        int bin;
        float amplitude;
    };

    const Bytes& encode(std::int64_t slot, const Grant& grant, int coded_bits,
                        Segmenter& segmenter);
    void plan_sounding(std::int64_t slot, const Grant& grant, Outcome& outcome);
    void plan_payload(std::int64_t slot, const Grant& grant, Segmenter& segmenter,
                      Outcome& outcome);
    void plan_shift(std::int64_t slot, double frequency);
    double sample_power_per_unit(double total_power, Outcome& outcome) const;
    void load_spectrum(Content content, gr_complex* spectrum) const;

    Frame d_frame;
    int d_user;
    double d_max_power;
    double d_power_scale;
    std::shared_ptr<const std::vector<gr_complex>> d_references;
    SoundingSequences d_sounding;
    std::shared_ptr<SharedInverseFft> d_fft;
    BlockEncoder d_encoder;
    HarqSender d_harq;

    // The slot in hand.
    std::vector<Content> d_contents;
    std::vector<Carrier> d_sounding_carriers;
    std::vector<gr_complex> d_sounding_points;
    std::vector<Holding> d_holdings;
    std::vector<Carrier> d_payload_carriers;
    PointMapper d_mapper;

    // The frequency shift: its phase in turns at the start of d_slot, and its turns per sample.
    std::int64_t d_slot = 0;
    double d_turns = 0;
    double d_frequency = 0;
    blocks::rotator d_rotator;
    std::vector<gr_complex> d_unshifted; // one symbol
};

} // namespace gr::underlay::phy
