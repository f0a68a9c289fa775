// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fake_uhd/air.h"
#include "fake_uhd/clock.h"

#include <uhd/types/device_addr.hpp>
#include <uhd/types/time_spec.hpp>

#include <mutex>
#include <optional>
#include <random>
#include <vector>

namespace gr::underlay::fake_uhd {

/// A radio's own count of time: it starts at 0, and is set at once or at the next pulse.
class Timekeeper {
public:
    Timekeeper(const Clock& clock, double sample_rate);

    uhd::time_spec_t to_time(std::int64_t sample);
    std::int64_t to_sample(const uhd::time_spec_t& time);
    /// The true time of day.
    uhd::time_spec_t utc() const;
    /// The sample of the latest pulse, which comes at every whole second of utc().
    std::int64_t last_pulse() const;
    void set_now(const uhd::time_spec_t& time);
    void set_at_next_pulse(const uhd::time_spec_t& time);

private:
    std::int64_t offset();

    struct Change {
        std::int64_t sample;
        std::int64_t offset;
    };
    const Clock& d_clock;
    double d_sample_rate;
    std::mutex d_mutex;
    std::int64_t d_offset;
    std::optional<Change> d_change;
};

/*!
 * The analogue part of a fake radio, and the channel to the others.
 *
 * The radios form a star, each behind an attenuator of its own, so the loss between two is the
 * sum of theirs. Each pair has fixed taps of unit energy, the same in both directions. A radio
 * hears those that are tuned to its frequency, and never itself. Both converters clip at +-1.
 * docs/usrp.md lists the device arguments.
 */
class FrontEnd {
public:
    explicit FrontEnd(const uhd::device_addr_t& arguments);

    void transmit(std::int64_t start, const Sample* samples, std::int64_t count);
    void receive(std::int64_t start, Sample* samples, std::int64_t count);

    double sample_rate() const { return d_air.shared().sample_rate; }
    std::int64_t written_until() const { return d_air.port().written_until; }
    const Clock& clock() const { return d_clock; }
    Timekeeper& time() { return d_time; }

    void set_tx_frequency(double hertz) { d_air.port().tx_frequency = hertz; }
    void set_rx_frequency(double hertz) { d_rx_frequency = hertz; }
    void set_tx_gain(double decibels) { d_tx_gain_db = decibels; }
    void set_rx_gain(double decibels) { d_rx_gain_db = decibels; }

private:
    std::vector<Sample> taps_to(const Port& other) const;

    Air d_air;
    Clock d_clock;
    Timekeeper d_time;
    double d_tx_dbm;
    double d_rx_dbm;
    std::int64_t d_delay;
    std::atomic<double> d_rx_frequency{0};
    std::atomic<double> d_tx_gain_db{0};
    std::atomic<double> d_rx_gain_db{0};
    std::minstd_rand d_random;
    std::normal_distribution<float> d_noise;
};

} // namespace gr::underlay::fake_uhd
