// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/slot_modulator.h"

#include "frame/checks.h"
#include "modem/constellation.h"

#include <gnuradio/blocks/rotator.h>
#include <gnuradio/underlay/link_budget.h>

#include <cmath>

namespace gr::underlay::phy {
namespace {

/// A few units of rounding below 1, so that no clipped sample's magnitude rounds to more than 1.
constexpr float clipped_magnitude = 0.9999995F;
/// A grant whose powers add up to max_power, but for rounding, is not counted as limited.
constexpr double power_sum_rounding = 1e-9;

int clip(gr_complex* samples, int count) {
    int clipped = 0;
    for (int i = 0; i < count; ++i) {
        clipped += static_cast<int>(std::norm(samples[i]) > 1);
    }
    for (int i = 0; clipped > 0 && i < count; ++i) {
        if (std::norm(samples[i]) > 1) {
            samples[i] *= clipped_magnitude / std::abs(samples[i]);
        }
    }
    return clipped;
}

gr_complex phasor(double turns) {
    return static_cast<gr_complex>(std::polar(1.0, 2 * M_PI * turns));
}

} // namespace

SlotModulator::SlotModulator(const Frame& frame, int user, double max_power, double power_scale)
    : d_frame(frame), d_user(check::in_range("user", user, 0, frame.users() - 1)),
      d_max_power(check::in_range("max_power", max_power, 1e-90, 1e90)),
      d_power_scale(power_scale == 0
                        ? max_power * std::pow(10.0, headroom_db / 10)
                        : check::in_range("power_scale", power_scale, max_power * 1e-20, 1e100)),
      d_references(reference_points(frame)), d_sounding(frame), d_fft(frame),
      d_data(frame.uplink_symbols() * frame.subcarriers()), d_amplitudes(2 * frame.subcarriers()),
      d_symbol(frame.subcarriers()) {}

SlotModulator::Outcome SlotModulator::modulate(std::int64_t slot, const Grant& grant,
                                               Segmenter& segmenter, gr_complex* samples) {
    Outcome outcome;
    if (grant.version > 1) {
        d_harq.settle(grant.settled_block(d_user, slot));
    }
    const int sounding_symbols = grant.sounding_layout(d_frame, slot).symbols();
    std::fill_n(samples, d_frame.uplink_length(), gr_complex());
    write_sounding(slot, grant, samples, outcome);
    write_payload(slot, grant, segmenter, samples + sounding_symbols * d_frame.symbol_length(),
                  outcome);
    if (outcome.radiated) {
        shift_frequency(slot, grant.frequency_offset[d_user] / d_frame.sample_rate(), samples);
        outcome.samples_clipped = clip(samples, d_frame.uplink_length());
    }
    return outcome;
}

double SlotModulator::sample_power_per_unit(double total_power, Outcome& outcome) const {
    outcome.radiated = true;
    outcome.limited |= total_power > d_max_power * (1 + power_sum_rounding);
    return std::min(1.0, d_max_power / total_power) / d_power_scale;
}

void SlotModulator::write_sounding(std::int64_t slot, const Grant& grant, gr_complex* samples,
                                   Outcome& outcome) {
    const SoundingLayout layout = grant.sounding_layout(d_frame, slot);
    for (int turn = 0; turn < d_frame.sounding_symbols(); ++turn) {
        if (d_frame.sounding_user(slot, turn) != d_user || !grant.sounds(d_user)) {
            continue;
        }
        const double total_power = grant.sounding_power[d_user] * d_frame.subcarriers();
        const std::vector<int> subcarriers = layout.subcarriers(slot, turn);
        const double power = total_power / static_cast<double>(subcarriers.size());
        const double amplitude = std::sqrt(power * sample_power_per_unit(total_power, outcome));
        std::fill(d_amplitudes.begin(), d_amplitudes.end(), 0.0F);
        for (const int n : subcarriers) {
            d_amplitudes[2 * n] = d_amplitudes[2 * n + 1] = static_cast<float>(amplitude);
        }
        d_sounding.generate(slot, layout.symbol(turn), d_symbol.data());
        write_symbol(d_symbol.data(), samples + layout.symbol(turn) * d_frame.symbol_length());
    }
}

const Bytes& SlotModulator::encode(std::int64_t slot, const Grant& grant, int coded_bits,
                                   Segmenter& segmenter) {
    if (grant.version > 1) {
        return d_harq.encode(slot, grant.transmissions_of(d_user, slot, coded_bits), coded_bits,
                             segmenter);
    }
    d_harq.settle(slot); // packets keep their order, so the receiver waits for these no longer
    return d_encoder.encode({coded_bits, grant.code_rate[d_user]}, slot, d_user, segmenter);
}

void SlotModulator::write_payload(std::int64_t slot, const Grant& grant, Segmenter& segmenter,
                                  gr_complex* samples, Outcome& outcome) {
    const std::vector<Holding> holdings = grant.holdings(d_user);
    if (holdings.empty()) {
        return;
    }
    const PayloadLayout layout = grant.payload_layout(d_frame, slot, d_user);
    const int length = d_frame.symbol_length();
    const int subcarriers = d_frame.subcarriers();
    const int data_symbols = layout.data_symbols();
    double total_power = 0;
    for (const Holding& holding : holdings) {
        total_power += holding.power;
    }
    const double scale = sample_power_per_unit(total_power, outcome);

    const std::uint8_t* coded =
        encode(slot, grant, total_bits(holdings) * data_symbols, segmenter).data();
    std::fill(d_amplitudes.begin(), d_amplitudes.end(), 0.0F);
    for (const auto [n, bits, power] : holdings) {
        // One factor on data and references makes the energy exact whichever points were drawn.
        const double energy = map_symbols(bits, coded, data_symbols, &d_data[n], subcarriers) +
                              layout.reference_symbols();
        d_amplitudes[2 * n] = d_amplitudes[2 * n + 1] =
            std::sqrt(power * scale * layout.symbols() / energy);
        coded += bits * data_symbols;
    }
    for (int i = 0; i < data_symbols; ++i) {
        write_symbol(&d_data[i * subcarriers], samples + layout.data_times[i] * length);
    }
    for (int i = 0; i < layout.reference_symbols(); ++i) {
        write_symbol(&d_references[i * subcarriers], samples + layout.reference_times[i] * length);
    }
}

void SlotModulator::write_symbol(const gr_complex* points, gr_complex* samples) {
    volk_32f_x2_multiply_32f(reinterpret_cast<float*>(d_symbol.data()),
                             reinterpret_cast<const float*>(points), d_amplitudes.data(),
                             d_amplitudes.size());
    d_fft.write_symbol(d_symbol.data(), samples);
}

void SlotModulator::shift_frequency(std::int64_t slot, double frequency, gr_complex* samples) {
    const double elapsed = static_cast<double>(slot - d_slot) * d_frame.slot_length();
    d_turns = std::fmod(d_turns + d_frequency * elapsed, 1.0);
    d_slot = slot;
    d_frequency = frequency;
    if (frequency == 0 && d_turns == 0) {
        return;
    }
    // The rotator has single precision, so each symbol starts it afresh.
    blocks::rotator rotator;
    rotator.set_phase_incr(phasor(frequency));
    for (int start = 0; start < d_frame.uplink_length(); start += d_frame.symbol_length()) {
        rotator.set_phase(phasor(d_turns + frequency * (d_frame.uplink_start() + start)));
        rotator.rotateN(samples + start, samples + start, d_frame.symbol_length());
    }
}

} // namespace gr::underlay::phy
