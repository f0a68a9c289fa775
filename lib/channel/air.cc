// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/air.h"

#include "frame/checks.h"
#include "frame/samples.h"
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
      d_sent_in(d_users, -1), d_noise_keys(seeded(settings.seed, {noise, 0})) {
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
    build_antennas();
}

// A user's links to the primary users have the delays and the Doppler of its uplink.
void Air::build_antennas() {
    int memory = 0;
    double mean_taps = 0;
    bool all_slow = true;
    for (const auto* links : {&d_uplinks, &d_base_links}) {
        for (const FadingLink& link : *links) {
            memory = std::max(memory, link.memory());
            mean_taps += static_cast<double>(link.taps()) / (d_users + d_primaries);
            all_slow = all_slow && link.is_slow();
        }
    }
    const int length = d_frame.symbol_length();
    if (all_slow && OverlapSave::is_quicker(length, memory, mean_taps)) {
        d_overlap_save = std::make_unique<OverlapSave>(length, memory);
    }
    d_senders.assign(d_users, SendingAntenna(length, memory, d_overlap_save.get()));
    for (int primary = 0; primary < d_primaries; ++primary) {
        d_senders.emplace_back(length, memory, d_overlap_save.get());
    }
    d_receivers.assign(1 + d_primaries, ReceivingAntenna(length, d_overlap_save.get()));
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

void Air::carry(std::int64_t sample, const gr_complex* const* inputs, gr_complex* const* outputs,
                int symbols) {
    const int count = symbols * d_frame.symbol_length();
    const bool is_beside_cell = d_frame.uplink_offset() > 0;
    int deaf_until = 0;
    for (int offset = 0; offset < count; offset += d_frame.symbol_length(), ++d_symbol) {
        const std::int64_t slot = (sample + offset) / d_frame.slot_length();
        const auto into_uplink =
            static_cast<int>((sample + offset) % d_frame.slot_length()) - d_frame.uplink_start();
        const bool may_be_deaf =
            d_half_duplex && into_uplink >= 0 && into_uplink < d_frame.uplink_length();
        // Long runs of zeros are written much faster than short ones.
        if (may_be_deaf && !is_beside_cell && offset >= deaf_until) {
            deaf_until = std::min(count, offset + d_frame.uplink_length() - into_uplink);
            for (int user = 0; user < d_users; ++user) {
                clear_samples(outputs[1 + user] + offset, deaf_until - offset);
            }
        }
        carry_uplink(slot, inputs, outputs, offset);
        if (offset < deaf_until) {
            d_noise_keys.discard(d_users);
        } else {
            hear_at_users(slot, outputs, offset);
        }
        for (int user = 0; may_be_deaf && is_beside_cell && user < d_users; ++user) {
            d_sent_in[user] = d_senders[user].is_silent() ? d_sent_in[user] : slot;
            if (d_sent_in[user] == slot) {
                clear_samples(outputs[1 + user] + offset, d_frame.symbol_length());
            }
        }
    }
}

// All links of a sender are taken together, while its symbol is in the cache.
void Air::carry_uplink(std::int64_t slot, const gr_complex* const* inputs,
                       gr_complex* const* outputs, int offset) {
    const auto at_primary = [&](int primary) { return outputs[1 + d_users + primary] + offset; };
    ReceivingAntenna& base_station = d_receivers[0];
    base_station.begin(d_base_noise, d_noise_keys());
    for (int primary = 0; primary < d_primaries; ++primary) {
        if (d_trace) {
            clear_samples(at_primary(primary), d_frame.symbol_length());
        } else {
            d_receivers[1 + primary].begin(0, 0);
        }
    }
    for (int user = 0; user < d_users; ++user) {
        SendingAntenna& sender = d_senders[user];
        d_oscillators[user].advance(d_frequency_offset[user]);
        sender.send(inputs[user] + offset, &d_oscillators[user]);
        add(d_uplinks[user], d_uplink_amplitude[user], sender, base_station);
        for (int primary = 0; primary < d_primaries; ++primary) {
            add_across(slot, user * d_primaries + primary, sender, d_receivers[1 + primary],
                       at_primary(primary));
        }
    }
    for (int primary = 0; primary < d_primaries; ++primary) {
        SendingAntenna& sender = d_senders[d_users + primary];
        sender.send(inputs[d_users + primary] + offset, nullptr);
        add(d_base_links[primary], d_base_amplitude[primary], sender, base_station);
        if (!d_trace) {
            d_receivers[1 + primary].collect(at_primary(primary));
        }
    }
    base_station.collect(outputs[0] + offset);
}

void Air::hear_at_users(std::int64_t slot, gr_complex* const* outputs, int offset) {
    ReceivingAntenna& receiver = d_receivers[0];
    for (int user = 0; user < d_users; ++user) {
        gr_complex* const heard = outputs[1 + user] + offset;
        receiver.begin(d_user_noise[user], d_noise_keys());
        if (d_trace) {
            receiver.collect(heard);
        }
        for (int primary = 0; primary < d_primaries; ++primary) {
            const int link = user * d_primaries + primary;
            if (!d_trace || !d_trace->is_gap(slot, link)) {
                add_across(slot, link, d_senders[d_users + primary], receiver, heard);
            }
        }
        if (!d_trace) {
            receiver.collect(heard);
        }
        d_oscillators[user].mix(heard, heard, -1);
    }
}

void Air::add(FadingLink& link, float amplitude, SendingAntenna& sender,
              ReceivingAntenna& receiver) {
    if (amplitude == 0 || sender.is_silent()) {
        return;
    }
    if (d_overlap_save) {
        link.add(d_symbol, amplitude, *d_overlap_save, sender.spectra(), receiver.spectra());
    } else {
        link.add(d_symbol, amplitude, sender.planes(), receiver.planes());
    }
}

void Air::add_across(std::int64_t slot, int link, SendingAntenna& sender,
                     ReceivingAntenna& receiver, gr_complex* out) {
    if (!d_trace) {
        add(d_primary_links[link], d_primary_amplitude[link], sender, receiver);
    } else if (!sender.is_silent()) {
        d_trace->add(slot, link, d_primary_amplitude[link], sender.samples(), out);
    }
}

} // namespace gr::underlay::phy
