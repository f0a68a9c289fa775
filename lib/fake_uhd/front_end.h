// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fake_uhd/receive_path.h"
#include "fake_uhd/timekeeper.h"

namespace gr::underlay::fake_uhd {

/// The two paths behind one antenna port.
struct Channel {
    Channel(Air& air, const Oscillator& oscillator, const uhd::device_addr_t& arguments)
        : tx(air, arguments), rx(air, oscillator, tx, arguments) {}

    PathSettings& settings(bool receives) { return receives ? rx.settings() : tx.settings(); }

    TransmitPath tx;
    ReceivePath rx;
};

/*!
 * The hardware of a fake radio.
 *
 * The radios form a star, each behind an attenuator of its own, so the loss between two is the
 * sum of theirs. A radio hears those that are tuned to its frequency, and never itself. Its
 * channels share the oscillator and the time, and each has a seat of its own in the air.
 * docs/fake-device.md lists the device arguments.
 */
struct FrontEnd {
    explicit FrontEnd(const uhd::device_addr_t& arguments);

    double sample_rate() const { return seats.front().shared().sample_rate; }

    const Model model;
    std::deque<Air> seats;
    Clock clock;
    Oscillator oscillator;
    Timekeeper time;
    std::deque<Channel> channels;
};

} // namespace gr::underlay::fake_uhd
