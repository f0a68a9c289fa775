// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/underlay/delay_profile.h>

#include <complex>
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::underlay {

/*!
 * \brief The channels between K users, P primary users and the base station.
 *
 * Gains are mean power gains. A list of one value stands for all users or links.
 */
struct ChannelSettings {
    /// Every link fades on its own with this profile. Without one, links only have their gain.
    std::optional<DelayProfile> profile;
    /// K: the largest Doppler shift on a user's links, in Hz.
    std::vector<double> doppler{0.0};

    /// K: from a user to the base station.
    std::vector<double> uplink_gain{1.0};
    /// K x P, row by row: between a user and a primary user, both ways.
    std::vector<double> primary_gain{1.0};
    /// P: from a primary user to the base station.
    std::vector<double> primary_to_base_gain{0.0};

    /// Noise power per subcarrier at the base station, and (K) at the users.
    double noise_power = 0.0;
    std::vector<double> user_noise_power{0.0};
    /// Users hear nothing during the uplink part. It changes no report, and saves time.
    bool half_duplex = false;
    /// The power of a sample of magnitude 1.
    double power_scale = 1.0;

    /// K: samples, not necessarily whole, added to a user's links.
    std::vector<double> delay{0.0};
    /// K: Hz by which a user's oscillator is high. What it sends moves up, what it hears down.
    std::vector<double> frequency_offset{0.0};
    /// K: the random walk of that oscillator's phase, in radians rms over one slot.
    std::vector<double> phase_drift{0.0};

    /*!
     * T x K x P x trace_subcarriers coefficients that replace the fading and delay between users
     * and primary users. Slot s has snapshot s mod T, times the root of primary_gain.
     */
    std::vector<std::complex<float>> trace;
    int trace_subcarriers = 0;

    std::uint64_t seed = 0;
};

} // namespace gr::underlay
