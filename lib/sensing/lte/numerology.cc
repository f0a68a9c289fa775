// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/numerology.h"

#include <array>
#include <cmath>
#include <string_view>

namespace gr::underlay::phy::lte {

std::optional<int> fft_size_at(double sample_rate) {
    constexpr double largest_multiple = 1024; // above any rate that a Frame takes
    const double multiple = std::round(sample_rate / base_sample_rate);
    if (multiple >= 1 && multiple <= largest_multiple &&
        sample_rate == multiple * base_sample_rate) {
        return static_cast<int>(multiple) * base_fft_size;
    }
    return std::nullopt;
}

Subframe subframe_kind(int uplink_config, int subframe) {
    static constexpr std::array<std::string_view, uplink_configs> maps{
        "DSUUUDSUUU", "DSUUDDSUUD", "DSUDDDSUDD", "DSUUUDDDDD",
        "DSUUDDDDDD", "DSUDDDDDDD", "DSUUUDSUUD"};
    const char kind = maps.at(uplink_config).at(subframe);
    if (kind == 'S') {
        return Subframe::special;
    }
    return kind == 'D' ? Subframe::downlink : Subframe::uplink;
}

int switch_period(int uplink_config) {
    return subframe_kind(uplink_config, 6) == Subframe::special ? 5 : subframes_per_frame;
}

int special_downlink_symbols(int special_subframe, bool extended_prefix) {
    static constexpr std::array normal{3, 9, 10, 11, 12, 3, 9, 10, 11, 6};
    static constexpr std::array extended{3, 8, 9, 10, 3, 8, 9, 5};
    return extended_prefix ? extended.at(special_subframe) : normal.at(special_subframe);
}

} // namespace gr::underlay::phy::lte
