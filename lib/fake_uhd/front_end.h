// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fake_uhd/receive_path.h"
#include "fake_uhd/timekeeper.h"

namespace gr::underlay::fake_uhd {

/*!
 * The hardware of a fake radio.
 *
 * The radios form a star, each behind an attenuator of its own, so the loss between two is the
 * sum of theirs. A radio hears those that are tuned to its frequency, and never itself.
 * docs/fake-device.md lists the device arguments.
 */
struct FrontEnd {
    explicit FrontEnd(const uhd::device_addr_t& arguments);

    double sample_rate() const { return air.shared().sample_rate; }

    const Model model;
    Air air;
    Clock clock;
    Oscillator oscillator;
    Timekeeper time;
    TransmitPath tx;
    ReceivePath rx;
};

} // namespace gr::underlay::fake_uhd
