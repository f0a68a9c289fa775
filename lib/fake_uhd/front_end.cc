// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/front_end.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::fake_uhd {
namespace {

// In samples. Together they stay far below the length of the ring.
constexpr int max_taps = 64;
constexpr int max_delay = 4096;

float amplitude(double decibels) {
    return static_cast<float>(std::pow(10.0, decibels / 20));
}

/// In sqrt(W).
float amplitude_of_dbm(double dbm) {
    constexpr double dbm_of_one_watt = 30;
    return amplitude(dbm - dbm_of_one_watt);
}

Sample clipped(Sample sample) {
    return {std::clamp(sample.real(), -1.0F, 1.0F), std::clamp(sample.imag(), -1.0F, 1.0F)};
}

} // namespace

Timekeeper::Timekeeper(const Clock& clock, double sample_rate)
    : d_clock(clock), d_sample_rate(sample_rate), d_offset(-clock.now()) {}

std::int64_t Timekeeper::offset() {
    const std::lock_guard lock(d_mutex);
    if (d_change && d_clock.now() >= d_change->sample) {
        d_offset = d_change->offset;
        d_change.reset();
    }
    return d_offset;
}

uhd::time_spec_t Timekeeper::to_time(std::int64_t sample) {
    return uhd::time_spec_t::from_ticks(sample + offset(), d_sample_rate);
}

std::int64_t Timekeeper::to_sample(const uhd::time_spec_t& time) {
    return time.to_ticks(d_sample_rate) - offset();
}

uhd::time_spec_t Timekeeper::utc() const {
    return uhd::time_spec_t::from_ticks(d_clock.now(), d_sample_rate);
}

std::int64_t Timekeeper::last_pulse() const {
    return uhd::time_spec_t(utc().get_full_secs(), 0.0).to_ticks(d_sample_rate);
}

void Timekeeper::set_now(const uhd::time_spec_t& time) {
    const std::lock_guard lock(d_mutex);
    d_offset = time.to_ticks(d_sample_rate) - d_clock.now();
    d_change.reset();
}

void Timekeeper::set_at_next_pulse(const uhd::time_spec_t& time) {
    offset(); // An earlier change that is due takes effect first.
    const auto pulse = uhd::time_spec_t(utc().get_full_secs() + 1, 0.0).to_ticks(d_sample_rate);
    const std::lock_guard lock(d_mutex);
    d_change = Change{pulse, time.to_ticks(d_sample_rate) - pulse};
}

FrontEnd::FrontEnd(const uhd::device_addr_t& arguments)
    : d_air(arguments["air"], arguments["serial"], arguments.cast("rate", 1e6)), d_clock(d_air),
      d_time(d_clock, sample_rate()), d_tx_dbm(arguments.cast("tx_dbm", 0.0)),
      d_rx_dbm(arguments.cast("rx_dbm", 0.0)),
      d_delay(std::clamp(arguments.cast("delay", 0), 0, max_delay)),
      d_random(static_cast<std::uint32_t>(d_air.port().name_hash)),
      d_noise(0, amplitude_of_dbm(arguments.cast("noise_dbm", -105.0)) / std::sqrt(2.0F)) {
    d_air.port().loss_db = arguments.cast("loss_db", 0.0);
    d_air.port().taps = std::clamp(arguments.cast("taps", 1), 1, max_taps);
}

void FrontEnd::transmit(std::int64_t start, const Sample* samples, std::int64_t count) {
    const float scale = amplitude_of_dbm(d_tx_dbm + d_tx_gain_db);
    std::vector<Sample> radiated(count);
    std::transform(samples, samples + count, radiated.begin(),
                   [scale](Sample sample) { return scale * clipped(sample); });
    d_air.write(start, radiated.data(), count);
}

std::vector<Sample> FrontEnd::taps_to(const Port& other) const {
    const Port& own = d_air.port();
    std::minstd_rand random(static_cast<std::uint32_t>(own.name_hash + other.name_hash));
    std::uniform_real_distribution<float> phase(0, 2 * static_cast<float>(M_PI));
    // Each tap has a quarter of the power of the one before it.
    std::vector<Sample> taps(std::max({own.taps.load(), other.taps.load(), 1}));
    float magnitude = 1;
    float energy = 0;
    for (auto& tap : taps) {
        tap = std::polar(magnitude, phase(random));
        energy += magnitude * magnitude;
        magnitude /= 2;
    }
    for (auto& tap : taps) {
        tap *= amplitude(-own.loss_db - other.loss_db) / std::sqrt(energy);
    }
    return taps;
}

void FrontEnd::receive(std::int64_t start, Sample* samples, std::int64_t count) {
    std::generate_n(samples, count, [this] {
        return Sample{d_noise(d_random), d_noise(d_random)};
    });
    std::vector<Sample> radiated(count + max_taps);
    const std::int64_t first = start - d_delay - max_taps;
    for (int seat = 0; seat < max_radios; ++seat) {
        const Port& other = d_air.shared().ports[seat];
        if (seat == d_air.seat() || other.written_until <= first ||
            other.tx_frequency != d_rx_frequency) {
            continue;
        }
        d_air.read(seat, first, radiated.data(), count + max_taps);
        const Sample* delayed = radiated.data() + max_taps;
        for (const Sample tap : taps_to(other)) {
            for (std::int64_t i = 0; i < count; ++i) {
                samples[i] += tap * delayed[i];
            }
            --delayed;
        }
    }
    const float scale = 1 / amplitude_of_dbm(d_rx_dbm - d_rx_gain_db);
    std::transform(samples, samples + count, samples,
                   [scale](Sample sample) { return clipped(scale * sample); });
}

} // namespace gr::underlay::fake_uhd
