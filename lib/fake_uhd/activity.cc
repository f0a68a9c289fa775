// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/activity.h"

#include <cstdlib>
#include <ctime>
#include <dirent.h>
#include <fcntl.h>
#include <string_view>
#include <unistd.h>

namespace gr::underlay::fake_uhd {
namespace {

/// Opening a thread's file costs more than reading it. This leaves most of the usual limit of 1024.
constexpr int max_open_files = 256;
/// Among very many threads, some timer runs out during every scan. So many scans in a row that find
/// no thread working are then proof enough.
constexpr int conclusive_scans = 8;

std::chrono::nanoseconds read_clock(clockid_t clock) {
    timespec time{};
    clock_gettime(clock, &time); // stays 0 if its owner has gone
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

/// Linux's name for a processor-time clock. The C library makes a thread's only from a pthread_t.
clockid_t processor_clock(int id, bool of_thread) {
    constexpr unsigned scheduler_time = 2;
    constexpr unsigned per_thread = 4;
    return static_cast<clockid_t>(~static_cast<unsigned>(id) << 3U | scheduler_time |
                                  (of_thread ? per_thread : 0));
}

std::string task_folder(int process) {
    return "/proc/" + std::to_string(process) + "/task/";
}

} // namespace

Activity::~Activity() {
    for (auto& [id, thread] : d_threads) {
        close_file(thread);
    }
}

bool Activity::is_idle() {
    const auto suspect = d_threads.find(d_last_working);
    if (suspect != d_threads.end() && is_working(suspect->first, suspect->second)) {
        return false;
    }
    for (int scan = 0; scan < conclusive_scans; ++scan) {
        const auto before = processor_time();
        list_threads();
        for (auto& [id, thread] : d_threads) {
            if (is_working(id, thread)) {
                d_last_working = id;
                return false;
            }
        }
        if (processor_time() == before) {
            break;
        }
    }
    return true;
}

std::chrono::nanoseconds Activity::processor_time() const {
    const int own = getpid();
    std::chrono::nanoseconds sum{0};
    for (const int process : d_processes) {
        if (process != own) {
            sum += read_clock(processor_clock(process, false));
        }
    }
    for (const auto& [id, thread] : d_threads) {
        if (thread.process == own) {
            sum += read_clock(processor_clock(id, true));
        }
    }
    return sum;
}

void Activity::list_threads() {
    d_processes.clear();
    std::set<int> clock_threads;
    for (int seat = 0; seat < max_radios; ++seat) {
        const Port& port = d_air.shared().ports[seat];
        if (port.process != 0 && d_air.is_occupied(seat)) {
            d_processes.insert(port.process);
            clock_threads.insert(port.clock_thread);
        }
    }
    std::map<int, Thread> gone;
    gone.swap(d_threads);
    for (const int process : d_processes) {
        DIR* folder = opendir(task_folder(process).c_str());
        if (folder == nullptr) {
            continue;
        }
        while (const dirent* entry = readdir(folder)) {
            const auto id = static_cast<int>(std::strtol(entry->d_name, nullptr, 10));
            if (id != 0 && clock_threads.count(id) == 0) {
                d_threads.insert(gone.extract(id));
                d_threads.try_emplace(id, Thread{process, -1}).first->second.process = process;
            }
        }
        closedir(folder);
    }
    for (auto& [id, thread] : gone) {
        close_file(thread);
    }
}

/// Whether the kernel has the thread running, waiting for a core, or waiting for a disk.
bool Activity::is_working(int id, Thread& thread) {
    if (thread.file < 0) {
        const std::string path = task_folder(thread.process) + std::to_string(id) + "/stat";
        thread.file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
        d_open_files += thread.file >= 0 ? 1 : 0;
    }
    std::array<char, 64> start{}; // holds "id (name) state"
    const auto length = pread(thread.file, start.data(), start.size() - 1, 0);
    if (length <= 0 || d_open_files > max_open_files) {
        close_file(thread);
    }
    const auto name_end = std::string_view(start.data()).rfind(") ");
    return name_end != std::string_view::npos &&
           (start[name_end + 2] == 'R' || start[name_end + 2] == 'D');
}

void Activity::close_file(Thread& thread) {
    if (thread.file >= 0) {
        close(thread.file);
        thread.file = -1;
        --d_open_files;
    }
}

} // namespace gr::underlay::fake_uhd
