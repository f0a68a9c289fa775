// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/underlay/delay_profile.h>

#include <complex>
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::underlay {

/// The arguments of channel_simulator. Matrices are stored row by row.
struct ChannelSettings {
    /// The delay profile with which every link fades. Without one, links only have their gain. In
    /// Python it is "taps", "epa", "eva", "etu", or a pair (delays in seconds, linear powers).
    /// \python taps the number of paths of the profile "taps": of equal power, one sample apart.
    std::optional<DelayProfile> profile;
    /// (K,) the largest Doppler shift on a user's links, in Hz; at most the subcarrier spacing.
    /// From a PU to the base station, the smallest of them applies.
    std::vector<double> doppler{0.0};

    /// (K,) from a user to the base station.
    std::vector<double> uplink_gain{1.0};
    /// (K, P) between a user and a PU, both ways. In Python it may also be (K,).
    std::vector<double> primary_gain{1.0};
    /// (P,) from a PU to the base station.
    std::vector<double> primary_to_base_gain{0.0};

    /// Linear noise power per subcarrier at the base station.
    double noise_power = 0.0;
    /// (K,) the same at the users.
    std::vector<double> user_noise_power{0.0};
    /// Users hear nothing during the uplink part. It changes no report, and saves time. With a
    /// frame's uplink_offset, a user is deaf only in the uplink parts in which it sends.
    bool half_duplex = false;
    /// The power of a sample of magnitude 1.
    double power_scale = 1.0;

    /// (K,) samples, whole or not, added to all of a user's links; with the profile at most 8,192.
    /// A link with any delay that is no whole number of samples goes through an interpolator, and
    /// arrives 3 samples later still.
    std::vector<double> delay{0.0};
    /// (K,) Hz by which a user's oscillator is high. What it sends moves up, what it hears down.
    std::vector<double> frequency_offset{0.0};
    /// (K,) the random walk of that oscillator's phase, in radians rms over one slot.
    std::vector<double> phase_drift{0.0};

    /// (T, K, P, N') coefficients that replace the fading and delay between users and PUs. Slot s
    /// has snapshot s mod T, times the root of primary_gain. In Python, P may be left out if it is
    /// 1, and real values are gains.
    std::vector<std::complex<float>> trace;
    int trace_subcarriers = 0; // N'

    /// One seed gives one result.
    std::uint64_t seed = 0;
};

} // namespace gr::underlay
