// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/checks.h"
#include "frame/limits.h"

#include <gnuradio/underlay/delay_profile.h>

#include <utility>

namespace gr::underlay {
namespace {

DelayProfile from_table(std::vector<double> nanoseconds, std::vector<double> decibels) {
    for (double& delay : nanoseconds) {
        delay *= 1e-9;
    }
    for (double& power : decibels) {
        power = std::pow(10.0, power / 10);
    }
    return {std::move(nanoseconds), std::move(decibels)};
}

} // namespace

DelayProfile::DelayProfile(std::vector<double> delays, std::vector<double> powers)
    : d_delays(std::move(delays)), d_powers(std::move(powers)) {
    check::that(d_delays.size() == d_powers.size() && d_delays.size() <= phy::most_profile_paths,
                "profile needs one power for each delay, and at most " +
                    std::to_string(phy::most_profile_paths) + " of them");
    double total = 0;
    for (std::size_t path = 0; path < d_delays.size(); ++path) {
        check::non_negative("a delay of profile", d_delays[path]);
        total += check::non_negative("a power of profile", d_powers[path]);
    }
    check::positive("the total power of profile", total);
    for (double& power : d_powers) {
        power /= total;
    }
}

// EPA, EVA and ETU are the profiles of 3GPP TS 36.101, annex B.2.
DelayProfile DelayProfile::named(const std::string& name, int taps, double sample_rate) {
    if (name == "epa") {
        return from_table({0, 30, 70, 90, 110, 190, 410}, {0, -1, -2, -3, -8, -17.2, -20.8});
    }
    if (name == "eva") {
        return from_table({0, 30, 150, 310, 370, 710, 1090, 1730, 2510},
                          {0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9});
    }
    if (name == "etu") {
        return from_table({0, 50, 120, 200, 230, 500, 1600, 2300, 5000},
                          {-1, -1, -1, 0, 0, 0, -3, -5, -7});
    }
    check::that(name == "taps", "profile must be taps, epa, eva or etu, not '" + name + "'");
    std::vector<double> delays(check::in_range("taps", taps, 1, phy::most_profile_paths));
    for (int tap = 0; tap < taps; ++tap) {
        delays[tap] = tap / sample_rate;
    }
    return {delays, std::vector<double>(taps, 1.0)};
}

} // namespace gr::underlay
