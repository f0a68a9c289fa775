// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/clock.h"

#include <algorithm>
#include <climits>
#include <filesystem>
#include <fstream>
#include <linux/futex.h>
#include <set>
#include <sys/syscall.h>
#include <unistd.h>

namespace gr::underlay::fake_uhd {
namespace {

using namespace std::chrono_literals;
using Steady = std::chrono::steady_clock;

/// The longest that a busy thread can delay one step, so that a spinning one cannot stop the clock.
constexpr auto longest_step_delay = 200ms;
/// A driver whose heartbeat is older than this is replaced.
constexpr auto driver_timeout = 300ms;
/// The longest sleep. It is well below driver_timeout, so that a live driver keeps its role.
constexpr auto heartbeat_period = 50ms;
/// How often busy threads are checked. Each check reads /proc, and takes processor time from them.
constexpr auto busy_poll_period = 500us;

Steady::duration seconds(double value) {
    return std::chrono::duration_cast<Steady::duration>(std::chrono::duration<double>(value));
}

/// Whether the kernel has the thread running, waiting for a core, or waiting for a disk.
bool is_working(const std::filesystem::path& task) {
    std::string line;
    std::getline(std::ifstream(task / "stat"), line);
    const auto name_end = line.rfind(") ");
    return name_end != std::string::npos &&
           (line[name_end + 2] == 'R' || line[name_end + 2] == 'D');
}

} // namespace

Clock::Clock(Air& air) : d_air(air), d_thread([this] { run(); }) {}

Clock::~Clock() {
    d_running = false;
    d_thread.join();
    if (d_air.shared().driver == d_air.seat()) {
        d_air.shared().heartbeat = 0;
    }
}

bool Clock::wait_until(std::int64_t sample, double timeout) const {
    const auto deadline = Steady::now() + seconds(timeout);
    auto& ticks = d_air.shared().ticks;
    while (true) {
        const std::uint32_t seen = ticks;
        if (now() >= sample) {
            return true;
        }
        const std::chrono::nanoseconds left = deadline - Steady::now();
        if (left <= 0ns) {
            return false;
        }
        const timespec wait{static_cast<time_t>(left / 1s), static_cast<long>((left % 1s).count())};
        syscall(SYS_futex, &ticks, FUTEX_WAIT, seen, &wait, nullptr, 0);
    }
}

void Clock::run() {
    Shared& shared = d_air.shared();
    d_air.port().clock_thread = gettid();
    const auto period = seconds(step / shared.sample_rate);
    auto due = Steady::now() + period;
    while (d_running) {
        if (!claim()) {
            std::this_thread::sleep_for(heartbeat_period);
            due = Steady::now();
            continue;
        }
        const auto time = Steady::now();
        if (time < due) {
            std::this_thread::sleep_for(std::min<Steady::duration>(due - time, heartbeat_period));
        } else if (time < due + longest_step_delay && is_anyone_working()) {
            std::this_thread::sleep_for(busy_poll_period);
        } else {
            shared.now += step;
            ++shared.ticks;
            syscall(SYS_futex, &shared.ticks, FUTEX_WAKE, INT_MAX, nullptr, nullptr, 0);
            due = std::max(due + period, Steady::now());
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

bool Clock::is_anyone_working() const {
    std::set<int> processes;
    std::set<std::string> clock_threads;
    for (int seat = 0; seat < max_radios; ++seat) {
        const Port& port = d_air.shared().ports[seat];
        if (port.process != 0 && d_air.is_occupied(seat)) {
            processes.insert(port.process);
            clock_threads.insert(std::to_string(port.clock_thread));
        }
    }
    for (const int process : processes) {
        std::error_code gone;
        std::filesystem::directory_iterator task("/proc/" + std::to_string(process) + "/task",
                                                 gone);
        for (; !gone && task != std::filesystem::directory_iterator(); task.increment(gone)) {
            if (clock_threads.count(task->path().filename()) == 0 && is_working(task->path())) {
                return true;
            }
        }
    }
    return false;
}

} // namespace gr::underlay::fake_uhd
