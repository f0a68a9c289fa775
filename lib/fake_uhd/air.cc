// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/air.h"

#include <uhd/exception.hpp>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cmath>
#include <cstring>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

namespace gr::underlay::fake_uhd {
namespace {

constexpr std::uint64_t format = 0x3330'7269'612d'6c75; // "ul-air03"
/// The part of it that every version has.
constexpr std::uint64_t any_version = 0xffff'ffff'ffff;

// A seat is a lock on one byte of the file, which the kernel frees when its holder dies.
// One more byte is locked while a radio joins.
constexpr int join_lock = max_radios;

struct flock byte_lock(int byte, short type) {
    struct flock lock {};
    lock.l_type = type;
    lock.l_whence = SEEK_SET;
    lock.l_start = byte;
    lock.l_len = 1;
    return lock;
}

bool set_lock(int file, int command, int byte, short type) {
    auto lock = byte_lock(byte, type);
    return fcntl(file, command, &lock) == 0;
}

void require(bool success, const std::string& path) {
    if (!success) {
        throw uhd::os_error(path + ": " + std::strerror(errno));
    }
}

bool is_empty_or_air(int file) {
    std::uint64_t found = 0;
    const auto length = pread(file, &found, sizeof found, 0);
    return length == 0 || (found & any_version) == (format & any_version);
}

/// Calls visit(first, length) for the runs of [from, to) that lie unbroken in a ring.
template <typename Visit>
void for_each_run(std::int64_t from, std::int64_t to, Visit visit) {
    while (from < to) {
        const std::int64_t length = std::min(to - from, ring_length - from % ring_length);
        visit(from, length);
        from += length;
    }
}

} // namespace

Air::Air(const std::string& path, const std::string& name, double sample_rate, bool real_time) {
    try {
        join(path, name, sample_rate, real_time);
    } catch (...) {
        leave();
        throw;
    }
}

Air::~Air() {
    leave();
}

void Air::start_clock(double sample_rate, bool real_time) {
    using std::chrono::nanoseconds;
    const std::chrono::duration<long double> day =
        std::chrono::system_clock::now().time_since_epoch();
    d_shared->steady_epoch =
        nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count();
    // The waiting clock starts shortly before a pulse, so that nobody waits long for one.
    constexpr long double seconds_to_pulse = 0.25;
    const long double seconds =
        real_time ? day.count() : std::floor(day.count()) - seconds_to_pulse;
    d_shared->now = d_shared->epoch = std::llround(seconds * sample_rate);
    d_shared->sample_rate = sample_rate;
    d_shared->real_time = real_time;
}

void Air::join(const std::string& path, const std::string& name, double sample_rate,
               bool real_time) {
    d_file = open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, S_IRUSR | S_IWUSR);
    require(d_file >= 0 && set_lock(d_file, F_OFD_SETLKW, join_lock, F_WRLCK), path);
    if (!is_empty_or_air(d_file)) {
        throw uhd::value_error(path + " is some other file, and is left as it is");
    }
    bool alone = true;
    for (int seat = 0; seat < max_radios; ++seat) {
        alone = alone && !is_occupied(seat);
    }
    if (alone) {
        require(ftruncate(d_file, 0) == 0 && pwrite(d_file, &format, sizeof format, 0) > 0 &&
                    ftruncate(d_file, sizeof(Shared)) == 0,
                path);
    }
    void* memory = mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE, MAP_SHARED, d_file, 0);
    require(memory != MAP_FAILED, path);
    d_shared = static_cast<Shared*>(memory);
    if (alone) {
        start_clock(sample_rate, real_time);
    } else if (d_shared->format != format) {
        throw uhd::value_error("the radios on " + path +
                               " are of another version; stop them first");
    } else if (d_shared->real_time != real_time) {
        throw uhd::value_error("the radios on " + path + (real_time ? " do not run" : " run") +
                               " in real time; give --real-time to all stations or to none");
    } else if (d_shared->sample_rate != sample_rate) {
        throw uhd::value_error("the radios on " + path + " run at another sample rate");
    }

    const std::uint64_t name_hash = std::hash<std::string>{}(name);
    for (int seat = 0; seat < max_radios; ++seat) {
        if (is_occupied(seat) && d_shared->ports[seat].name_hash == name_hash) {
            throw uhd::runtime_error("the fake radio " + name + " is in use");
        }
    }
    for (int seat = 0; seat < max_radios && d_seat < 0; ++seat) {
        if (set_lock(d_file, F_OFD_SETLK, seat, F_WRLCK)) {
            d_seat = seat;
        }
    }
    if (d_seat < 0) {
        throw uhd::runtime_error("at most " + std::to_string(max_radios) +
                                 " fake radios can meet, counting each channel");
    }
    port().written_until = 0;
    port().clock_thread = 0;
    port().name_hash = name_hash;
    port().process = getpid();
    set_lock(d_file, F_OFD_SETLK, join_lock, F_UNLCK);
    if (real_time) {
        d_shared->rings[d_seat].fill(0); // or its page faults would make the first burst late
    }
}

void Air::leave() {
    if (d_shared != nullptr) {
        munmap(d_shared, sizeof(Shared));
    }
    if (d_file >= 0) {
        close(d_file);
    }
}

bool Air::is_occupied(int seat) const {
    auto lock = byte_lock(seat, F_WRLCK);
    return seat == d_seat || (fcntl(d_file, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK);
}

void Air::write(std::int64_t start, const Sample* samples, std::int64_t count) {
    Sample* ring = d_shared->rings[d_seat].data();
    const std::int64_t written = port().written_until;
    for_each_run(std::max(written, start + count - ring_length), start,
                 [&](auto at, auto length) { std::fill_n(ring + at % ring_length, length, 0); });
    for_each_run(start, start + count, [&](auto at, auto length) {
        std::copy_n(samples + (at - start), length, ring + at % ring_length);
    });
    port().written_until = start + count;
}

bool Air::read(int seat, std::int64_t start, Sample* samples, std::int64_t count) const {
    const Sample* ring = d_shared->rings[seat].data();
    const std::int64_t written = d_shared->ports[seat].written_until;
    const std::int64_t from = std::max(start, written - ring_length);
    const std::int64_t to = std::min(start + count, written);
    if (from >= to) {
        return false;
    }
    std::fill(samples, samples + (from - start), 0);
    for_each_run(from, to, [&](auto at, auto length) {
        std::copy_n(ring + at % ring_length, length, samples + (at - start));
    });
    std::fill(samples + (to - start), samples + count, 0);
    // Bytes that each equal the next are all the same, and memcmp is vectorised.
    const auto* bytes = reinterpret_cast<const char*>(samples);
    return bytes[0] != 0 || std::memcmp(bytes, bytes + 1, count * sizeof(Sample) - 1) != 0;
}

} // namespace gr::underlay::fake_uhd
