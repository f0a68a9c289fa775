// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/clock.h"

#include "fake_uhd/activity.h"

#include <algorithm>
#include <climits>
#include <linux/futex.h>
#include <optional>
#include <sys/syscall.h>
#include <unistd.h>

namespace gr::underlay::fake_uhd {
namespace {

using namespace std::chrono_literals;
using Steady = std::chrono::steady_clock;

/// The processor time for which one step waits, so that a spinning thread cannot stop the clock.
constexpr auto most_work_in_step = 200ms;
/// The real time for which one step waits. It is below the timeouts of the streamers.
constexpr auto longest_step_delay = 900ms;
/// A driver whose heartbeat is older than this is replaced.
constexpr auto driver_timeout = 300ms;
/// The longest sleep. It is well below driver_timeout, so that a live driver keeps its role.
constexpr auto heartbeat_period = 50ms;
/// How often busy threads are checked. Each check reads /proc, and takes processor time from them.
constexpr auto busy_poll_period = 500us;

Steady::duration seconds(double value) {
    return std::chrono::ceil<Steady::duration>(std::chrono::duration<double>(value));
}

} // namespace

Clock::Clock(Air& air) : d_air(air) {
    if (!is_real_time()) {
        d_thread = std::thread([this] { run(); });
    }
}

Clock::~Clock() {
    d_running = false;
    if (d_thread.joinable()) {
        d_thread.join();
    }
    if (d_air.shared().driver == d_air.seat()) {
        d_air.shared().heartbeat = 0;
    }
}

std::int64_t Clock::now() const {
    const Shared& shared = d_air.shared();
    if (!is_real_time()) {
        return shared.now;
    }
    const std::chrono::duration<double> age =
        Steady::now().time_since_epoch() - std::chrono::nanoseconds(shared.steady_epoch);
    return shared.epoch + static_cast<std::int64_t>(age.count() * shared.sample_rate);
}

bool Clock::wait_until(std::int64_t sample, double timeout) const {
    const auto deadline = Steady::now() + seconds(timeout);
    auto& ticks = d_air.shared().ticks;
    while (true) {
        const std::uint32_t seen = ticks;
        const std::int64_t missing = sample - now();
        if (missing <= 0) {
            return true;
        }
        const std::chrono::nanoseconds left = deadline - Steady::now();
        if (left <= 0ns) {
            return false;
        }
        if (is_real_time()) {
            const double needed = std::min(missing / d_air.shared().sample_rate, timeout);
            std::this_thread::sleep_for(std::min<Steady::duration>(left, seconds(needed)));
            continue;
        }
        const timespec wait{static_cast<time_t>(left / 1s), static_cast<long>((left % 1s).count())};
        syscall(SYS_futex, &ticks, FUTEX_WAIT, seen, &wait, nullptr, 0);
    }
}

void Clock::run() {
    Shared& shared = d_air.shared();
    d_air.port().clock_thread = gettid();
    Activity activity(d_air);
    const auto period = seconds(step / shared.sample_rate);
    auto due = Steady::now() + period;
    constexpr auto not_due = std::chrono::nanoseconds::max();
    auto work_when_due = not_due;
    const auto has_waited_enough = [&] {
        const auto work = activity.processor_time();
        work_when_due = std::min(work, work_when_due); // it falls if a thread ends
        return work - work_when_due > most_work_in_step || Steady::now() > due + longest_step_delay;
    };
    while (d_running) {
        if (!claim()) {
            std::this_thread::sleep_for(heartbeat_period);
            due = Steady::now();
            work_when_due = not_due;
            continue;
        }
        const auto time = Steady::now();
        std::int64_t sample = shared.now;
        if (time < due) {
            std::this_thread::sleep_for(std::min<Steady::duration>(due - time, heartbeat_period));
        } else if (!activity.is_idle() && !has_waited_enough()) {
            std::this_thread::sleep_for(busy_poll_period);
        } else {
            // If another driver has stepped during the scan, the scan says nothing of the new step.
            shared.now.compare_exchange_strong(sample, sample + step);
            ++shared.ticks;
            syscall(SYS_futex, &shared.ticks, FUTEX_WAKE, INT_MAX, nullptr, nullptr, 0);
            due = std::max(due + period, Steady::now());
            work_when_due = not_due;
        }
    }
}

bool Clock::claim() {
    Shared& shared = d_air.shared();
    const std::chrono::nanoseconds time = Steady::now().time_since_epoch();
    const auto quiet_for = time - std::chrono::nanoseconds(shared.heartbeat);
    if (shared.driver != d_air.seat() && std::chrono::abs(quiet_for) < driver_timeout) {
        return false;
    }
    shared.driver = d_air.seat();
    shared.heartbeat = time.count();
    return true;
}

} // namespace gr::underlay::fake_uhd
