// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fake_uhd/air.h"

#include <chrono>
#include <thread>

namespace gr::underlay::fake_uhd {

/*!
 * The true time of the air, in samples of Unix time. In real time it follows the host's clock.
 *
 * Otherwise it waits: it never runs ahead of real time, and it takes a step only when every thread
 * of every radio's process has finished its work. Processing thus takes no time on this clock,
 * however loaded the machine is. A process that is stopped, asleep or dead does not hold the clock,
 * and misses its deadlines as it would on hardware. One process drives the waiting clock at a time.
 * Another takes over if it stops doing so.
 */
class Clock {
public:
    /// Samples in one step of the waiting clock. Smaller steps resolve deadlines more finely, but
    /// each costs a scan of all threads.
    static constexpr std::int64_t step = 4096;

    explicit Clock(Air& air);
    ~Clock();
    Clock(const Clock&) = delete;
    Clock& operator=(const Clock&) = delete;

    bool is_real_time() const { return d_air.shared().real_time; }
    std::int64_t now() const;
    /// Waits at most \p timeout real seconds; returns whether now() has reached \p sample.
    bool wait_until(std::int64_t sample, double timeout) const;

private:
    void run();
    bool claim();

    Air& d_air;
    std::atomic<bool> d_running{true};
    std::thread d_thread;
};

} // namespace gr::underlay::fake_uhd
