// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/slot_demodulator.h"

#include "modem/sample_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {
namespace {

// Noise counts as at least this share of the slot's mean power, so that gains stay finite.
constexpr float least_noise = 1e-8F;
/// Of the symbols, in case the slot's peak of about 1 lies in a prefix, which is not read.
constexpr float least_energy = 1;
constexpr double most_noise = 1e10; // far beyond samples whose peak is near 1
/// Until a subcarrier's noise has been measured, its SNR is taken as about 10 dB.
constexpr float first_snr_guess = 10;

/// The reports' unit of noise stays the same, so that a channel can be followed over slots, until
/// the noise is this many times larger or smaller.
constexpr double unit_noise_range = 1e6;

/// A memory of 160 values gives the noise to 8%, within five slots of the default frame. The
/// threshold is high because every subcarrier is tested in every slot.
constexpr NoiseTracker::Settings subcarrier_noise{160, 12};

/// Bounds the memory. A link uses a few layouts at a time.
constexpr std::size_t most_payload_models = 64;

} // namespace

SlotDemodulator::SlotDemodulator(const Frame& frame)
    : d_frame(frame), d_fft(frame.fft_size()), d_detector(frame), d_equaliser(frame),
      d_canceller(frame), d_gain_estimator(frame),
      d_noise(frame.subcarriers(), NoiseTracker(subcarrier_noise)),
      d_known_noise(frame.subcarriers()), d_shares(frame.users()) {}

void SlotDemodulator::demodulate(const SampleHistory& history, std::int64_t position,
                                 const Grant& grant, PayloadDecoder& decoder, SlotResult& result) {
    find_shares(grant, result.slot);
    const auto decode = [&](const Equaliser::Share& share, const std::vector<float>* llrs) {
        const int coded_bits = total_bits(share.holdings) * share.model->layout.data_symbols();
        decoder.decode(grant, share.user, coded_bits, llrs, result);
    };
    const SampleHistory::View uplink = history.view(position, d_frame.uplink_length(), d_samples);
    if (uplink.factor == 0) {
        for (const Equaliser::Share* share : d_senders) {
            decode(*share, nullptr);
        }
        return;
    }
    d_scale = uplink.factor * uplink.factor;
    const SoundingLayout layout = grant.sounding_layout(d_frame, result.slot);
    transform_payload(uplink, layout);

    for (int n = 0; n < d_frame.subcarriers(); ++n) {
        const double known = std::min(d_noise[n].power() * d_scale, most_noise);
        d_known_noise[n] =
            std::max<float>(d_floor, known > 0 ? known : mean_power(n) / first_snr_guess);
    }
    for (Equaliser::Share* share : d_senders) {
        d_equaliser.read_references(d_grid, d_known_noise, *share);
    }
    const bool has_changed = d_canceller.cancel(d_senders, d_known_noise, d_grid);

    const std::int64_t offset =
        position - result.slot * d_frame.slot_length() - d_frame.uplink_start();
    d_is_held.assign(d_frame.subcarriers(), false);
    for (Equaliser::Share* share : d_senders) {
        if (has_changed) {
            d_equaliser.read_references(d_grid, d_known_noise, *share);
        }
        const ChannelShape& shape = d_gain_estimator.profile(share->user).shape(offset);
        d_equaliser.equalise(d_grid, shape, d_floor, *share);
        decode(*share, &d_equaliser.llrs());
        note_measurements(*share, result);
    }
    for (int n = 0; n < d_frame.subcarriers(); ++n) {
        if (!d_is_held[n]) {
            d_noise[n].observe(std::max(d_floor, mean_power(n)) / d_scale,
                               layout.payload_symbols());
        }
    }
    report_noise(result);
    estimate_gains(offset, grant, result);
}

void SlotDemodulator::find_shares(const Grant& grant, std::int64_t slot) {
    if (d_models.size() > most_payload_models) {
        d_models.clear();
    }
    const int symbols = grant.sounding_layout(d_frame, slot).payload_symbols();
    d_senders.clear();
    for (int user = 0; user < d_frame.users(); ++user) {
        Equaliser::Share& share = d_shares[user];
        share.user = user;
        share.observations.clear();
        grant.list_holdings(user, share.holdings);
        if (share.holdings.empty()) {
            continue;
        }
        const std::pair key(symbols, grant.version == 1 ? 0 : grant.references[user]);
        auto model = d_models.find(key);
        if (model == d_models.end()) {
            model = d_models
                        .try_emplace(key, grant.payload_layout(d_frame, slot, user),
                                     d_frame.subcarriers())
                        .first;
        }
        share.model = &model->second;
        d_senders.push_back(&share);
    }
}

// Also sets the sounding's samples and the floor.
void SlotDemodulator::transform_payload(const SampleHistory::View& uplink,
                                        const SoundingLayout& layout) {
    float energy = 0;
    const auto scale = [&](int first, int count, gr_complex* samples) {
        auto* values = reinterpret_cast<float*>(samples);
        sample_kernels::scale(reinterpret_cast<const float*>(uplink.samples + first), 2 * count,
                              uplink.missing_factor, values);
        energy += sample_kernels::sum_of_squares(values, 2 * count);
    };
    const int size = d_frame.fft_size(), length = d_frame.symbol_length();
    const int subcarriers = d_frame.subcarriers(), below = subcarriers / 2;
    d_sounding_samples.resize(layout.symbols() * length);
    scale(0, layout.symbols() * length, d_sounding_samples.data());
    d_grid.resize(subcarriers * layout.payload_symbols());
    for (int t = 0; t < layout.payload_symbols(); ++t) {
        scale((layout.symbols() + t) * length + d_frame.cyclic_prefix(), size, d_fft.get_inbuf());
        d_fft.execute();
        std::copy_n(d_fft.get_outbuf() + size - below, below, &d_grid[t * subcarriers]);
        std::copy_n(d_fft.get_outbuf() + 1, subcarriers - below, &d_grid[t * subcarriers + below]);
    }
    d_floor = least_noise * std::max(energy, least_energy) / d_frame.uplink_symbols();
}

float SlotDemodulator::mean_power(int subcarrier) const {
    float energy = 0;
    for (std::size_t i = subcarrier; i < d_grid.size(); i += d_frame.subcarriers()) {
        energy += std::norm(d_grid[i]);
    }
    return energy * d_frame.subcarriers() / static_cast<float>(d_grid.size());
}

void SlotDemodulator::note_measurements(const Equaliser::Share& share, SlotResult& result) {
    if (d_shows_symbols) {
        result.symbols[share.user] = d_equaliser.symbols(max_shown_symbols);
    }
    for (std::size_t i = 0; i < share.holdings.size(); ++i) {
        const Equaliser::Measurement& measured = d_equaliser.measurements()[i];
        const int n = share.holdings[i].subcarrier;
        d_noise[n].observe(measured.noise / d_scale, measured.count);
        d_is_held[n] = true;
        result.snr[n] = measured.snr;
    }
}

// Also sets the sounding's noise.
void SlotDemodulator::report_noise(SlotResult& result) {
    const int subcarriers = d_frame.subcarriers();
    d_sounding.noise.resize(subcarriers);
    for (int n = 0; n < subcarriers; ++n) {
        d_sounding.noise[n] =
            std::clamp<double>(d_noise[n].divisor() * d_scale, d_floor, most_noise);
    }
    const double mean_noise = d_sounding.noise.mean() / d_scale;
    if (mean_noise > d_unit_noise * unit_noise_range ||
        mean_noise < d_unit_noise / unit_noise_range) {
        d_unit_noise = mean_noise;
    }
    Eigen::Map<Eigen::ArrayXd>(result.noise.data(), subcarriers) =
        d_sounding.noise.cast<double>() / (d_scale * d_unit_noise);
}

void SlotDemodulator::estimate_gains(std::int64_t offset, const Grant& grant, SlotResult& result) {
    const int subcarriers = d_frame.subcarriers();
    const double mean_noise = Eigen::Map<Eigen::ArrayXd>(result.noise.data(), subcarriers).mean();
    const double deviation = std::sqrt(mean_noise);
    const SoundingLayout layout = grant.sounding_layout(d_frame, result.slot);
    d_sounding.offset = offset;
    int symbol = -1; // whose response is at hand
    for (int turn = 0; turn < d_frame.sounding_symbols(); ++turn) {
        const int user = d_frame.sounding_user(result.slot, turn);
        if (!grant.sounds(user)) {
            continue;
        }
        if (symbol != layout.symbol(turn)) {
            symbol = layout.symbol(turn);
            d_sounding.response =
                d_detector.response(d_sounding_samples.data(), result.slot, symbol);
        }
        d_sounding.power = grant.sounding_power[user];
        d_sounding.subcarriers = layout.subcarriers(result.slot, turn);
        const Smoother::Estimates* channel =
            d_gain_estimator.estimate(user, d_sounding, d_shares[user].observations, d_detector);
        if (channel == nullptr) {
            continue;
        }
        result.sounded[user] = 1;
        for (int n = 0; n < subcarriers; ++n) {
            const auto& [value, error] = (*channel)[n];
            result.gains[user * subcarriers + n] =
                (std::norm(value) + error) * mean_noise / result.noise[n];
            result.channel[user * subcarriers + n] = static_cast<gr_complex>(value * deviation);
        }
    }
}

} // namespace gr::underlay::phy
