// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/air.h"

#include <uhd/exception.hpp>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstring>
#include <ctime>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

namespace gr::underlay::fake_uhd {
namespace {

constexpr std::uint64_t format = 0x3130'7269'612d'6c75; // "ul-air01"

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
    return length == 0 || found == format;
}

} // namespace

Air::Air(const std::string& path, const std::string& name, double sample_rate) {
    try {
        join(path, name, sample_rate);
    } catch (...) {
        leave();
        throw;
    }
}

Air::~Air() {
    leave();
}

void Air::join(const std::string& path, const std::string& name, double sample_rate) {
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
        d_shared->sample_rate = sample_rate;
        // The time of day, as with GPS, shortly before a pulse so that nobody waits long for one.
        constexpr long double seconds_to_pulse = 0.25;
        const auto seconds = static_cast<long double>(std::time(nullptr));
        d_shared->now = std::llround((seconds - seconds_to_pulse) * sample_rate);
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
        throw uhd::runtime_error("at most " + std::to_string(max_radios) + " fake radios can meet");
    }
    port().written_until = 0;
    port().name_hash = name_hash;
    port().process = getpid();
    set_lock(d_file, F_OFD_SETLK, join_lock, F_UNLCK);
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
    auto& ring = d_shared->rings[d_seat];
    const std::int64_t written = port().written_until;
    for (auto at = std::max(written, start + count - ring_length); at < start; ++at) {
        ring[at % ring_length] = 0;
    }
    for (std::int64_t i = 0; i < count; ++i) {
        ring[(start + i) % ring_length] = samples[i];
    }
    port().written_until = start + count;
}

void Air::read(int seat, std::int64_t start, Sample* samples, std::int64_t count) const {
    const auto& ring = d_shared->rings[seat];
    const std::int64_t written = d_shared->ports[seat].written_until;
    for (std::int64_t i = 0; i < count; ++i) {
        const auto at = start + i;
        samples[i] = at < written && at >= written - ring_length ? ring[at % ring_length] : 0;
    }
}

} // namespace gr::underlay::fake_uhd
