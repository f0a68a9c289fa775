// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/slot_demodulator.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {
namespace {

// Noise counts as at least this share of the slot's mean power, so that gains stay finite.
constexpr float least_noise = 1e-8F;
constexpr double most_noise = 1e10; // far beyond samples whose peak is near 1
/// Noise passes for one user's sounding in at most about exp(-5) = 0.7% of slots.
constexpr double sounding_significance = 5;
/// Until a subcarrier's noise has been measured, its SNR is taken as about 10 dB.
constexpr float first_snr_guess = 10;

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

SlotResult::SlotResult(const Frame& frame, std::int64_t slot)
    : slot(slot), sounded(frame.users()), gains(frame.users() * frame.subcarriers()),
      blocks(frame.users()), block_errors(frame.users()), snr(frame.subcarriers()),
      packets(frame.users()), symbols(frame.users()) {}

SlotDemodulator::SlotDemodulator(const Frame& frame)
    : d_frame(frame), d_fft(frame), d_detector(frame), d_equaliser(frame), d_gain_estimator(frame),
      d_reassemblers(frame.users()), d_noise(frame.subcarriers(), NoiseTracker(subcarrier_noise)),
      d_ramp(frame.fft_size()), d_grid(frame.subcarriers(), frame.payload_symbols()) {
    const auto size = static_cast<float>(frame.fft_size());
    for (int t = 0; t < frame.fft_size(); ++t) {
        d_ramp[t] = {0, (t - (size - 1) / 2) / (size * frame.symbol_length())};
    }
}

void SlotDemodulator::demodulate(const SampleHistory& history, std::int64_t position,
                                 const Grant& grant, SlotResult& result) {
    const double factor = history.read(position, d_frame.uplink_length(), d_samples);
    const int data_symbols = PayloadLayout(d_frame).data_symbols();
    std::vector<std::vector<Holding>> holdings(d_frame.users());
    for (int user = 0; user < d_frame.users(); ++user) {
        holdings[user] = grant.holdings(user);
        const int coded_bits = total_bits(holdings[user]) * data_symbols;
        result.blocks[user] = BlockLayout(coded_bits, grant.code_rate[user]).blocks;
    }
    result.block_errors = result.blocks;
    if (factor == 0) {
        return;
    }
    d_scale = factor * factor;
    transform_payload();

    Eigen::ArrayXf noise(d_frame.subcarriers());
    for (int n = 0; n < noise.size(); ++n) {
        const double known = std::min(d_noise[n].power() * d_scale, most_noise);
        noise[n] = std::max<float>(
            d_floor, known > 0 ? known : d_grid.row(n).abs2().mean() / first_snr_guess);
    }
    Eigen::ArrayXf rotations = Eigen::ArrayXf::Zero(d_frame.subcarriers());
    std::vector<bool> held(d_frame.subcarriers());
    for (const std::vector<Holding>& own : holdings) {
        const float rotation = own.empty() ? 0 : d_equaliser.rotation(d_grid, own, noise);
        for (const Holding& holding : own) {
            rotations[holding.subcarrier] = rotation;
            held[holding.subcarrier] = true;
        }
    }
    cancel_leakage(rotations);

    for (int user = 0; user < d_frame.users(); ++user) {
        if (const std::vector<Holding>& own = holdings[user]; !own.empty()) {
            d_equaliser.equalise(d_grid, own, noise, d_floor,
                                 d_equaliser.rotation(d_grid, own, noise));
            decode_user(user, own, grant.code_rate[user], result);
        }
    }
    for (int n = 0; n < d_frame.subcarriers(); ++n) {
        if (!held[n]) {
            d_noise[n].observe(std::max(d_floor, d_grid.row(n).abs2().mean()) / d_scale,
                               d_frame.payload_symbols());
        }
    }
    estimate_gains(position, grant, result);
}

void SlotDemodulator::transform_payload() {
    const gr_complex* body = d_samples.data() + d_frame.cyclic_prefix() +
                             d_frame.sounding_symbols() * d_frame.symbol_length();
    for (int t = 0; t < d_frame.payload_symbols(); ++t, body += d_frame.symbol_length()) {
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
    for (int t = 0; t < d_frame.payload_symbols(); ++t) {
        points = d_grid.col(t) * weights;
        samples = d_ramp * Eigen::Map<const Eigen::ArrayXcf>(d_fft.to_samples(points.data()),
                                                             samples.size());
        d_fft.to_subcarriers(samples.data(), points.data());
        d_grid.col(t) -= points;
    }
}

void SlotDemodulator::decode_user(int user, const std::vector<Holding>& holdings, int code_rate,
                                  SlotResult& result) {
    const Bytes& soft = d_equaliser.soft_bits();
    result.block_errors[user] =
        d_decoder.decode(BlockLayout(static_cast<int>(soft.size()), code_rate), result.slot, user,
                         soft, d_reassemblers[user], result.packets[user]);
    result.symbols[user] = some_of(d_equaliser.symbols());
    for (std::size_t i = 0; i < holdings.size(); ++i) {
        const Equaliser::Measurement& measured = d_equaliser.measurements()[i];
        d_noise[holdings[i].subcarrier].observe(measured.noise / d_scale, measured.count);
        result.snr[holdings[i].subcarrier] = measured.snr;
    }
}

void SlotDemodulator::estimate_gains(std::int64_t position, const Grant& grant,
                                     SlotResult& result) {
    const int subcarriers = d_frame.subcarriers();
    Eigen::ArrayXf noise(subcarriers);
    for (int n = 0; n < subcarriers; ++n) {
        noise[n] = std::clamp<double>(d_noise[n].divisor() * d_scale, d_floor, most_noise);
    }
    const std::int64_t offset = position - result.slot * d_frame.slot_length();
    for (const int symbol : d_detector.active_symbols(result.slot, grant)) {
        const int user = d_frame.sounding_user(result.slot, symbol);
        const Eigen::ArrayXcf response = d_detector.response(d_samples.data(), result.slot, symbol);
        const auto gains =
            d_gain_estimator.estimate(user, response, noise, grant.sounding_power[user], offset,
                                      d_detector.significance(response) > sounding_significance);
        if (gains) {
            result.sounded[user] = 1;
            std::copy(gains->begin(), gains->end(), result.gains.begin() + user * subcarriers);
        }
    }
}

} // namespace gr::underlay::phy
