// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fake_uhd/air.h"

#include <chrono>
#include <map>
#include <set>
#include <vector>

namespace gr::underlay::fake_uhd {

/*!
 * Finds out whether the processes of the radios on an air have finished their work.
 *
 * A scan of the threads' states is not enough. A thread can wake one that was already scanned, and
 * fall asleep before its own turn. It has then used processor time, so a scan counts only if none
 * was used while it lasted.
 */
class Activity {
public:
    explicit Activity(const Air& air) : d_air(air) {}
    ~Activity();
    Activity(const Activity&) = delete;
    Activity& operator=(const Activity&) = delete;

    bool is_idle();
    /// What the threads that were last scanned have used, without the caller's own.
    std::chrono::nanoseconds processor_time() const;

private:
    struct Thread {
        int process;
        /// Its open file of /proc, or -1.
        int file;
    };

    void list_threads();
    bool is_working(int id, Thread& thread);
    void close_file(Thread& thread);

    const Air& d_air;
    std::set<int> d_processes;
    std::map<int, Thread> d_threads;
    int d_open_files = 0;
    int d_last_working = 0;
};

} // namespace gr::underlay::fake_uhd
