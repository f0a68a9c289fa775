// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/sounding.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::scheduling {
namespace {

// The receiver learns a user's delays, and the slots' timing, only from sounding over the whole
// band. It needs so many to begin with, and then this share of all slots.
constexpr std::int64_t first_soundings = 16;
constexpr double whole_band_share = 1.0 / 8;
// The golden ratio's multiples, modulo 1, are spread evenly, so no user's turn is always passed
// over.
constexpr double golden_ratio = 0.6180339887498949;
// Below this sounding SNR, the receiver needs every slot to tell a user's delays from noise.
constexpr double least_comb_snr = 0.5;
// A mean over 30 soundings, so that a fade does not count as a weak user.
constexpr double snr_smoothing = 0.03;
constexpr int least_comb_subcarriers = 8;
// Of the uplink part. The poorer estimates of a comb cost about 1% of the rate.
constexpr double least_saving = 0.02;

int divided_up(int dividend, int divisor) {
    return (dividend + divisor - 1) / divisor;
}

} // namespace

int widest_comb(const Frame& frame) {
    const int most = std::min(frame.fft_size() / (frame.cyclic_prefix() + 1),
                              frame.subcarriers() / least_comb_subcarriers);
    const int symbols = divided_up(frame.sounding_symbols(), std::max(most, 1));
    if (frame.sounding_symbols() - symbols < least_saving * frame.uplink_symbols()) {
        return 1;
    }
    return divided_up(frame.sounding_symbols(), symbols);
}

int payload_symbols(const Frame& frame, int comb) {
    return frame.uplink_symbols() - divided_up(frame.sounding_symbols(), comb);
}

void cover_sounding(const Frame& frame, std::int64_t slot, int comb, const double* power,
                    double* energy) {
    const int size = frame.subcarriers();
    for (int turn = 0; turn < frame.sounding_symbols(); ++turn) {
        const std::ptrdiff_t user = frame.sounding_user(slot, turn);
        const auto first = static_cast<int>((slot + turn) % comb);
        const double boosted = power[user] * size / divided_up(size - first, comb);
        for (int n = first; n < size; n += comb) {
            energy[user * size + n] = std::max(energy[user * size + n], boosted);
        }
    }
}

CombChoice::CombChoice(const Frame& frame)
    : d_frame(frame), d_widest(widest_comb(frame)), d_users(frame.users()) {}

void CombChoice::hear(const message::UplinkReport& report, const std::vector<double>& mean_gains) {
    for (int turn = 0; turn < d_frame.sounding_symbols(); ++turn) {
        const int index = d_frame.sounding_user(report.slot, turn);
        User& user = d_users[index];
        user.is_missing = report.sounded[index] == 0;
        if (!user.is_missing) {
            const double rate = std::max(1 / static_cast<double>(++user.heard), snr_smoothing);
            user.mean_gain += rate * (mean_gains[index] - user.mean_gain);
        }
    }
}

int CombChoice::comb(std::int64_t slot, const std::vector<double>& power) const {
    if (std::fmod(static_cast<std::uint32_t>(slot) * golden_ratio, 1) < whole_band_share) {
        return 1;
    }
    for (int turn = 0; turn < d_frame.sounding_symbols(); ++turn) {
        const int index = d_frame.sounding_user(slot, turn);
        const User& user = d_users[index];
        const bool is_known = user.mean_gain * power[index] >= least_comb_snr &&
                              user.heard >= first_soundings && !user.is_missing;
        if (power[index] > 0 && !is_known) {
            return 1;
        }
    }
    return d_widest;
}

} // namespace gr::underlay::scheduling
