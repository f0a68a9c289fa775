// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/air.h"

#include "frame/checks.h"
#include "frame/seeded.h"

#include <algorithm>

namespace gr::underlay::phy {
namespace {

/// Every random process has its own generator, so that changing one leaves the others as they were.
enum Stream : std::uint8_t { uplink = 1, primary_link, base_link, oscillator, noise };

std::vector<double> each(const std::string& name, const std::vector<double>& values, int count,
                         double (*checked)(std::string_view, double) = check::non_negative) {
    check::that(values.size() == 1 || values.size() == static_cast<std::size_t>(count),
                name + " needs one value or " + std::to_string(count) + ", not " +
                    std::to_string(values.size()));
    std::vector<double> result(count);
    for (std::size_t i = 0; i < result.size(); ++i) {
        result[i] = checked(name, values[i % values.size()]);
    }
    return result;
}

std::vector<float> amplitudes(const std::string& name, const std::vector<double>& powers, int count,
                              double scale = 1) {
    constexpr double most_sample_power = 1e60; // an amplitude of 1e30; floats end at 3e38
    std::vector<float> result;
    for (const double power : each(name, powers, count)) {
        check::that(power * scale < most_sample_power,
                    name + " is too large for single-precision samples");
        result.push_back(static_cast<float>(std::sqrt(power * scale)));
    }
    return result;
}

} // namespace

Air::Air(const Frame& frame, const ChannelSettings& settings)
    : d_frame(frame), d_users(frame.users()), d_primaries(frame.primaries()),
      d_half_duplex(settings.half_duplex),
      d_noise_scale(frame.fft_size() / check::positive("power_scale", settings.power_scale)),
      d_receiver(frame.symbol_length()), d_noise_keys(seeded(settings.seed, {noise, 0})) {
    set_uplink_gain(settings.uplink_gain);
    set_primary_gain(settings.primary_gain);
    set_primary_to_base_gain(settings.primary_to_base_gain);
    set_frequency_offset(settings.frequency_offset);
    set_noise_power(settings.noise_power);
    set_user_noise_power(settings.user_noise_power);
    build_links(settings);

    const std::vector<double> drift = each("phase_drift", settings.phase_drift, d_users);
    for (int user = 0; user < d_users; ++user) {
        d_oscillators.emplace_back(frame, drift[user], seeded(settings.seed, {oscillator, user}));
    }
    int memory = 0;
    for (const auto* links : {&d_uplinks, &d_base_links}) {
        for (const FadingLink& link : *links) {
            memory = std::max(memory, link.memory());
        }
    }
    d_senders.assign(d_users + d_primaries, SendingAntenna(frame.symbol_length(), memory));
}

void Air::build_links(const ChannelSettings& settings) {
    const std::vector<double> doppler = each("doppler", settings.doppler, d_users);
    const std::vector<double> delay = each("delay", settings.delay, d_users);
    if (!settings.trace.empty() || settings.trace_subcarriers != 0) {
        d_trace = std::make_unique<TraceLinks>(d_frame, settings.trace, settings.trace_subcarriers);
    }
    for (int user = 0; user < d_users; ++user) {
        d_uplinks.emplace_back(d_frame, settings.profile, doppler[user], delay[user],
                               seeded(settings.seed, {uplink, user}));
        for (int primary = 0; primary < d_primaries && !d_trace; ++primary) {
            d_primary_links.emplace_back(d_frame, settings.profile, doppler[user], delay[user],
                                         seeded(settings.seed, {primary_link, user, primary}));
        }
    }
    const double slowest = *std::min_element(doppler.begin(), doppler.end());
    for (int primary = 0; primary < d_primaries; ++primary) {
        d_base_links.emplace_back(d_frame, settings.profile, slowest, 0.0,
                                  seeded(settings.seed, {base_link, primary}));
    }
}

void Air::set_uplink_gain(const std::vector<double>& gain) {
    d_uplink_amplitude = amplitudes("uplink_gain", gain, d_users);
}

void Air::set_primary_gain(const std::vector<double>& gain) {
    d_primary_amplitude = amplitudes("primary_gain", gain, d_users * d_primaries);
}

void Air::set_primary_to_base_gain(const std::vector<double>& gain) {
    d_base_amplitude = amplitudes("primary_to_base_gain", gain, d_primaries);
}

void Air::set_frequency_offset(const std::vector<double>& offset) {
    d_frequency_offset = each("frequency_offset", offset, d_users, check::finite);
}

void Air::set_noise_power(double power) {
    d_base_noise = amplitudes("noise_power", {power}, 1, d_noise_scale)[0];
}

void Air::set_user_noise_power(const std::vector<double>& power) {
    d_user_noise = amplitudes("user_noise_power", power, d_users, d_noise_scale);
}

void Air::carry(std::int64_t sample, const gr_complex* const* inputs, gr_complex* const* outputs) {
    const int length = d_frame.symbol_length();
    for (int user = 0; user < d_users; ++user) {
        d_oscillators[user].advance(d_frequency_offset[user]);
        d_senders[user].send(inputs[user], &d_oscillators[user]);
    }
    for (int port = d_users; port < d_users + d_primaries; ++port) {
        d_senders[port].send(inputs[port], nullptr);
    }

    hear_at_base_station(outputs[0]);
    const std::int64_t slot = sample / d_frame.slot_length();
    const std::int64_t into_uplink = sample % d_frame.slot_length() - d_frame.uplink_start();
    const bool deaf = d_half_duplex && into_uplink >= 0 && into_uplink < d_frame.uplink_length();
    for (int user = 0; user < d_users; ++user) {
        const std::uint64_t key = d_noise_keys();
        if (deaf) {
            std::fill_n(outputs[1 + user], length, gr_complex());
            continue;
        }
        d_receiver.begin(d_user_noise[user], key);
        gr_complex* heard = hear_across(slot, {d_users, d_primaries, user * d_primaries, 1});
        d_oscillators[user].mix(heard, -1);
        std::copy_n(heard, length, outputs[1 + user]);
    }
    for (int primary = 0; primary < d_primaries; ++primary) {
        d_receiver.begin(0, 0);
        std::copy_n(hear_across(slot, {0, d_users, primary, d_primaries}), length,
                    outputs[1 + d_users + primary]);
    }
    ++d_symbol;
}

void Air::add(FadingLink& link, float amplitude, SendingAntenna& sender) {
    if (amplitude > 0 && !sender.is_silent()) {
        link.add(d_symbol, amplitude, sender.planes(), d_receiver.planes());
    }
}

void Air::hear_at_base_station(gr_complex* out) {
    d_receiver.begin(d_base_noise, d_noise_keys());
    for (int user = 0; user < d_users; ++user) {
        add(d_uplinks[user], d_uplink_amplitude[user], d_senders[user]);
    }
    for (int primary = 0; primary < d_primaries; ++primary) {
        add(d_base_links[primary], d_base_amplitude[primary], d_senders[d_users + primary]);
    }
    std::copy_n(d_receiver.collect(), d_frame.symbol_length(), out);
}

gr_complex* Air::hear_across(std::int64_t slot, Crossing crossing) {
    gr_complex* traced = d_trace ? d_receiver.collect() : nullptr;
    for (int i = 0; i < crossing.senders; ++i) {
        SendingAntenna& sender = d_senders[crossing.first_sender + i];
        const int link = crossing.first_link + i * crossing.link_step;
        if (!d_trace) {
            add(d_primary_links[link], d_primary_amplitude[link], sender);
        } else if (!sender.is_silent()) {
            d_trace->add(slot, link, d_primary_amplitude[link], sender.samples(), traced);
        }
    }
    return d_trace ? traced : d_receiver.collect();
}

} // namespace gr::underlay::phy
