// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/slot_demodulator.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {
namespace {

// Noise counts as at least this share of the slot's mean power, so that gains stay finite.
constexpr float least_noise = 1e-8F;
constexpr double most_noise = 1e10; // far beyond samples whose peak is near 1
/// Until a subcarrier's noise has been measured, its SNR is taken as about 10 dB.
constexpr float first_snr_guess = 10;

/// The reports' unit of noise stays the same, so that a channel can be followed over slots, until
/// the noise is this many times larger or smaller.
constexpr double unit_noise_range = 1e6;

/// A memory of 160 values gives the noise to 8%, within five slots of the default frame. The
/// threshold is high because every subcarrier is tested in every slot.
constexpr NoiseTracker::Settings subcarrier_noise{160, 12};

std::vector<gr_complex> some_of(const Eigen::ArrayXXcf& symbols) {
    const auto count = std::min<Eigen::Index>(symbols.size(), SlotDemodulator::max_shown_symbols);
    std::vector<gr_complex> result(count);
    for (Eigen::Index i = 0; i < count; ++i) {
        result[i] = symbols(i / symbols.cols(), i % symbols.cols());
    }
    return result;
}

} // namespace

SlotDemodulator::SlotDemodulator(const Frame& frame)
    : d_frame(frame), d_fft(frame), d_detector(frame), d_equaliser(frame), d_gain_estimator(frame),
      d_noise(frame.subcarriers(), NoiseTracker(subcarrier_noise)), d_ramp(frame.fft_size()) {
    const auto size = static_cast<float>(frame.fft_size());
    for (int t = 0; t < frame.fft_size(); ++t) {
        d_ramp[t] = {0, (t - (size - 1) / 2) / (size * frame.symbol_length())};
    }
}

void SlotDemodulator::demodulate(const SampleHistory& history, std::int64_t position,
                                 const Grant& grant, PayloadDecoder& decoder, SlotResult& result) {
    std::vector<Equaliser::Share> shares;
    for (int user = 0; user < d_frame.users(); ++user) {
        if (std::vector<Holding> holdings = grant.holdings(user); !holdings.empty()) {
            shares.push_back(
                {user, std::move(holdings), grant.payload_layout(d_frame, result.slot, user)});
        }
    }
    const auto decode = [&](const Equaliser::Share& share, const std::vector<float>* llrs) {
        const int coded_bits = total_bits(share.holdings) * share.layout.data_symbols();
        decoder.decode(grant, share.user, coded_bits, llrs, result);
    };
    const double factor = history.read(position, d_frame.uplink_length(), d_samples);
    if (factor == 0) {
        for (const Equaliser::Share& share : shares) {
            decode(share, nullptr);
        }
        return;
    }
    d_scale = factor * factor;
    transform_payload(grant.sounding_layout(d_frame, result.slot));

    Eigen::ArrayXf noise(d_frame.subcarriers());
    for (int n = 0; n < noise.size(); ++n) {
        const double known = std::min(d_noise[n].power() * d_scale, most_noise);
        noise[n] = std::max<float>(
            d_floor, known > 0 ? known : d_grid.row(n).abs2().mean() / first_snr_guess);
    }
    Eigen::ArrayXf rotations = Eigen::ArrayXf::Zero(d_frame.subcarriers());
    std::vector<bool> held(d_frame.subcarriers());
    for (const Equaliser::Share& share : shares) {
        const float rotation = d_equaliser.rotation(d_grid, share, noise);
        for (const Holding& holding : share.holdings) {
            rotations[holding.subcarrier] = rotation;
            held[holding.subcarrier] = true;
        }
    }
    cancel_leakage(rotations);

    const std::int64_t offset =
        position - result.slot * d_frame.slot_length() - d_frame.uplink_start();
    std::vector<Observations> payloads(d_frame.users());
    for (const Equaliser::Share& share : shares) {
        const ChannelShape shape = d_gain_estimator.profile(share.user).shape(offset);
        d_equaliser.equalise(d_grid, share, shape, noise, d_floor);
        decode(share, &d_equaliser.llrs());
        note_measurements(share, result);
        payloads[share.user] = d_equaliser.observations();
    }
    for (int n = 0; n < d_frame.subcarriers(); ++n) {
        if (!held[n]) {
            d_noise[n].observe(std::max(d_floor, d_grid.row(n).abs2().mean()) / d_scale,
                               static_cast<double>(d_grid.cols()));
        }
    }
    estimate_gains(offset, grant, payloads, result);
}

void SlotDemodulator::transform_payload(const SoundingLayout& layout) {
    const gr_complex* body =
        d_samples.data() + d_frame.cyclic_prefix() + layout.symbols() * d_frame.symbol_length();
    d_grid.resize(d_frame.subcarriers(), layout.payload_symbols());
    for (int t = 0; t < d_grid.cols(); ++t, body += d_frame.symbol_length()) {
        d_fft.to_subcarriers(body, &d_grid(0, t));
    }
    const Eigen::Map<Eigen::ArrayXf> values(reinterpret_cast<float*>(d_samples.data()),
                                            2 * d_frame.uplink_length());
    d_floor = least_noise * 2 * values.square().mean() * d_frame.fft_size();
}

// Parallel cancellation of inter-carrier interference. To first order, a frequency offset w
// multiplies its user's signal by 1 + i w t over a symbol. So the interference of all users is
// FFT(i t IFFT(w Y)), with each subcarrier of Y weighted by its own user's w, and is subtracted.
void SlotDemodulator::cancel_leakage(const Eigen::ArrayXf& rotations) {
    if ((rotations == 0).all()) {
        return;
    }
    const Eigen::ArrayXcf weights = rotations.cast<gr_complex>();
    Eigen::ArrayXcf points(d_frame.subcarriers());
    Eigen::ArrayXcf samples(d_frame.fft_size());
    for (int t = 0; t < d_grid.cols(); ++t) {
        points = d_grid.col(t) * weights;
        samples = d_ramp * Eigen::Map<const Eigen::ArrayXcf>(d_fft.to_samples(points.data()),
                                                             samples.size());
        d_fft.to_subcarriers(samples.data(), points.data());
        d_grid.col(t) -= points;
    }
}

void SlotDemodulator::note_measurements(const Equaliser::Share& share, SlotResult& result) {
    result.symbols[share.user] = some_of(d_equaliser.symbols());
    for (std::size_t i = 0; i < share.holdings.size(); ++i) {
        const Equaliser::Measurement& measured = d_equaliser.measurements()[i];
        d_noise[share.holdings[i].subcarrier].observe(measured.noise / d_scale, measured.count);
        result.snr[share.holdings[i].subcarrier] = measured.snr;
    }
}

void SlotDemodulator::estimate_gains(std::int64_t offset, const Grant& grant,
                                     const std::vector<Observations>& payloads,
                                     SlotResult& result) {
    const int subcarriers = d_frame.subcarriers();
    GainEstimator::Sounding sounding{{}, Eigen::ArrayXf(subcarriers), 0, offset, {}};
    for (int n = 0; n < subcarriers; ++n) {
        sounding.noise[n] = std::clamp<double>(d_noise[n].divisor() * d_scale, d_floor, most_noise);
    }
    const double mean_noise = sounding.noise.mean() / d_scale;
    if (mean_noise > d_unit_noise * unit_noise_range ||
        mean_noise < d_unit_noise / unit_noise_range) {
        d_unit_noise = mean_noise;
    }
    Eigen::Map<Eigen::ArrayXd> noise(result.noise.data(), subcarriers);
    noise = sounding.noise.cast<double>() / (d_scale * d_unit_noise);

    const SoundingLayout layout = grant.sounding_layout(d_frame, result.slot);
    for (int turn = 0; turn < d_frame.sounding_symbols(); ++turn) {
        const int user = d_frame.sounding_user(result.slot, turn);
        if (!grant.sounds(user)) {
            continue;
        }
        sounding.response = d_detector.response(d_samples.data(), result.slot, layout.symbol(turn));
        sounding.power = grant.sounding_power[user];
        sounding.subcarriers = layout.subcarriers(result.slot, turn);
        if (const auto estimate =
                d_gain_estimator.estimate(user, sounding, payloads[user], d_detector)) {
            result.sounded[user] = 1;
            Eigen::Map<Eigen::ArrayXd>(&result.gains[user * subcarriers], subcarriers) =
                (estimate->values.abs2() + estimate->error_variance) * noise.mean() / noise;
            Eigen::Map<Eigen::ArrayXcf>(&result.channel[user * subcarriers], subcarriers) =
                (estimate->values * std::sqrt(noise.mean())).cast<gr_complex>();
        }
    }
}

} // namespace gr::underlay::phy
