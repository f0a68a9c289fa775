// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/slot_modulator.h"

#include "frame/checks.h"
#include "frame/pilots.h"
#include "frame/recent.h"
#include "frame/samples.h"
#include "modem/modulator_kernels.h"

#include <gnuradio/underlay/link_budget.h>

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {
namespace {

/// A few units of rounding below 1, so that no clipped sample's magnitude rounds to more than 1.
constexpr float clipped_magnitude = 0.9999995F;
/// Just under sqrt(1/2). A sample whose I and Q are both within this needs no clipping.
constexpr float unclipped_part = 0.7F;
/// A grant whose powers add up to max_power, but for rounding, is not counted as limited.
constexpr double power_sum_rounding = 1e-9;

int clip(gr_complex* samples, int count) {
    int clipped = 0;
    for (int i = 0; i < count; ++i) {
        if (std::norm(samples[i]) > 1) {
            samples[i] *= clipped_magnitude / std::abs(samples[i]);
            ++clipped;
        }
    }
    return clipped;
}

std::shared_ptr<const std::vector<gr_complex>> shared_references(const Frame& frame) {
    static Recent<std::pair<int, int>, std::vector<gr_complex>> recent(1);
    return recent.get({frame.uplink_symbols(), frame.subcarriers()},
                      [&] { return reference_points(frame); });
}

int fft_bin(const Frame& frame, int subcarrier) {
    return wrapped(signed_bin(frame, subcarrier), frame.fft_size());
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
      d_references(shared_references(frame)), d_sounding(frame),
      d_fft(SharedInverseFft::of_user(user, frame.fft_size())), d_contents(frame.uplink_symbols()),
      d_sounding_points(frame.subcarriers()), d_mapper(frame.fft_size()),
      d_unshifted(frame.symbol_length()) {}

SlotModulator::Outcome SlotModulator::begin(std::int64_t slot, const Grant& grant,
                                            Segmenter& segmenter) {
    Outcome outcome;
    if (grant.version > 1) {
        d_harq.settle(grant.settled_block(d_user, slot));
    }
    std::fill(d_contents.begin(), d_contents.end(), Content());
    plan_sounding(slot, grant, outcome);
    plan_payload(slot, grant, segmenter, outcome);
    if (outcome.radiated) {
        plan_shift(slot, grant.frequency_offset[d_user] / d_frame.sample_rate());
    }
    return outcome;
}

SlotModulator::Outcome SlotModulator::modulate(std::int64_t slot, const Grant& grant,
                                               Segmenter& segmenter, gr_complex* samples) {
    const Outcome outcome = begin(slot, grant, segmenter);
    for (int symbol = 0; symbol < d_frame.uplink_symbols(); ++symbol) {
        write_symbol(symbol, samples + symbol * d_frame.symbol_length());
    }
    return outcome;
}

double SlotModulator::sample_power_per_unit(double total_power, Outcome& outcome) const {
    outcome.radiated = true;
    outcome.limited |= total_power > d_max_power * (1 + power_sum_rounding);
    return std::min(1.0, d_max_power / total_power) / d_power_scale;
}

void SlotModulator::plan_sounding(std::int64_t slot, const Grant& grant, Outcome& outcome) {
    const SoundingLayout layout = grant.sounding_layout(d_frame, slot);
    for (int turn = 0; turn < d_frame.sounding_symbols(); ++turn) {
        if (d_frame.sounding_user(slot, turn) != d_user || !grant.sounds(d_user)) {
            continue;
        }
        const double total_power = grant.sounding_power[d_user] * d_frame.subcarriers();
        const std::vector<int> subcarriers = layout.subcarriers(slot, turn);
        const double power = total_power / static_cast<double>(subcarriers.size());
        const auto amplitude =
            static_cast<float>(std::sqrt(power * sample_power_per_unit(total_power, outcome)));
        d_sounding_carriers.clear();
        for (const int n : subcarriers) {
            d_sounding_carriers.push_back({n, fft_bin(d_frame, n), amplitude});
        }
        d_sounding.generate(slot, layout.symbol(turn), d_sounding_points.data());
        d_contents[layout.symbol(turn)].kind = Content::sounding;
        return; // no user has two turns in a slot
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

void SlotModulator::plan_payload(std::int64_t slot, const Grant& grant, Segmenter& segmenter,
                                 Outcome& outcome) {
    grant.list_holdings(d_user, d_holdings);
    if (d_holdings.empty()) {
        return;
    }
    const PayloadLayout layout = grant.payload_layout(d_frame, slot, d_user);
    const int data_symbols = layout.data_symbols();
    double total_power = 0;
    for (const Holding& holding : d_holdings) {
        total_power += holding.power;
    }
    const double scale = sample_power_per_unit(total_power, outcome);

    d_mapper.begin(encode(slot, grant, total_bits(d_holdings) * data_symbols, segmenter),
                   data_symbols);
    d_payload_carriers.clear();
    for (const auto [n, bits, power] : d_holdings) {
        const int bin = fft_bin(d_frame, n);
        // One factor on data and references makes the energy exact whichever points were drawn.
        const double energy =
            d_mapper.map(bin, bits) + static_cast<float>(layout.reference_symbols());
        const auto amplitude =
            static_cast<float>(std::sqrt(power * scale * layout.symbols() / energy));
        d_mapper.set_amplitude(bin, amplitude);
        d_payload_carriers.push_back({n, bin, amplitude});
    }
    Content* const payload = &d_contents[grant.sounding_layout(d_frame, slot).symbols()];
    for (int i = 0; i < data_symbols; ++i) {
        payload[layout.data_times[i]] = {Content::data, i};
    }
    for (int i = 0; i < layout.reference_symbols(); ++i) {
        payload[layout.reference_times[i]] = {Content::reference, i};
    }
}

void SlotModulator::plan_shift(std::int64_t slot, double frequency) {
    const double elapsed = static_cast<double>(slot - d_slot) * d_frame.slot_length();
    d_turns = std::fmod(d_turns + d_frequency * elapsed, 1.0);
    d_slot = slot;
    d_frequency = frequency;
    d_rotator.set_phase_incr(phasor(frequency));
}

void SlotModulator::load_spectrum(Content content, gr_complex* spectrum) const {
    if (content.kind == Content::data) {
        d_mapper.write(content.index, spectrum);
        return;
    }
    clear_samples(spectrum, d_frame.fft_size());
    const bool sounds = content.kind == Content::sounding;
    const gr_complex* const points =
        sounds ? d_sounding_points.data() : &(*d_references)[content.index * d_frame.subcarriers()];
    for (const Carrier& each : sounds ? d_sounding_carriers : d_payload_carriers) {
        spectrum[each.bin] = each.amplitude * points[each.subcarrier];
    }
}

int SlotModulator::write_symbol(int symbol, gr_complex* samples) {
    const int size = d_frame.fft_size();
    const int prefix = d_frame.cyclic_prefix();
    const int length = d_frame.symbol_length();
    if (d_contents[symbol].kind == Content::silence) {
        clear_samples(samples, length);
        return 0;
    }
    const std::lock_guard lock(d_fft->mutex);
    load_spectrum(d_contents[symbol], d_fft->plan.get_inbuf());
    d_fft->plan.execute();
    const gr_complex* const period = d_fft->plan.get_outbuf();
    const bool shifts = d_frequency != 0 || d_turns != 0;
    // The output is seldom in the cache, and the rotator's arithmetic hides the wait for it.
    gr_complex* const unshifted = shifts ? d_unshifted.data() : samples;
    std::copy_n(period + size - prefix, prefix, unshifted);
    const bool is_loud = modulator_kernels::copy_and_compare(
        reinterpret_cast<const float*>(period), 2 * size, unclipped_part,
        reinterpret_cast<float*>(unshifted + prefix));
    if (shifts) {
        // The rotator has single precision, so each symbol starts it afresh.
        const int start = d_frame.uplink_start() + symbol * length;
        d_rotator.set_phase(phasor(d_turns + d_frequency * start));
        d_rotator.rotateN(samples, unshifted, length);
    }
    return is_loud ? clip(samples, length) : 0;
}

} // namespace gr::underlay::phy
