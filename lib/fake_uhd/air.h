// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <atomic>
#include <complex>
#include <cstdint>
#include <string>

namespace gr::underlay::fake_uhd {

using Sample = std::complex<float>;

// Both size the shared file: 4 MB for each radio, which holds half a second at 1 MS/s.
constexpr int max_radios = 32;
constexpr std::int64_t ring_length = 1 << 19;
// In samples. Together they stay far below the length of the ring.
constexpr int max_taps = 64;
constexpr int max_delay = 4096;

/// DelayProfile's names, from the shortest to the longest. The first stands for fixed taps.
constexpr std::array<const char*, 4> profile_names{"", "epa", "eva", "etu"};

/// The place of one channel of a radio in the shared file. Only its holder writes to it.
struct Port {
    std::atomic<std::int32_t> process;
    std::atomic<std::int32_t> clock_thread;
    std::atomic<std::uint64_t> name_hash;
    /// That of its radio's first channel.
    std::atomic<std::uint64_t> radio_hash;
    /// An index into profile_names.
    std::atomic<std::int32_t> profile;
    std::atomic<std::int32_t> taps;
    std::atomic<double> loss_db;
    std::atomic<double> doppler;
    std::atomic<std::uint64_t> seed;
    /// The middle of the band that it sends, as its own oscillator has it.
    std::atomic<double> tx_frequency;
    /// Whether it hears, and is heard by, radios that are tuned a little differently.
    std::atomic<bool> hears_offsets;
    /// The interpolation, if a CIC filter does it alone; otherwise 1.
    std::atomic<std::int32_t> cic_ratio;
    /// The state of its Oscillator.
    std::atomic<double> lead;
    std::atomic<double> ppm;
    std::atomic<double> ppm_per_second;
    /// The ring holds what was radiated, in sqrt(W), over the ring_length samples before this.
    /// They are samples of the radio's own oscillator.
    std::atomic<std::int64_t> written_until;
};

/// The shared file. It holds no lock, so that a process may be stopped or killed at any point.
struct Shared {
    std::atomic<std::uint64_t> format;
    std::atomic<double> sample_rate;
    std::atomic<bool> real_time;
    /// When the first radio came, in samples of Unix time and in steady nanoseconds. Times that
    /// need fractions count from here, since a double cannot hold those of Unix time.
    std::atomic<std::int64_t> epoch;
    std::atomic<std::int64_t> steady_epoch;
    /// The waiting clock: every sample before this one is in the past.
    std::atomic<std::int64_t> now;
    /// Changes with `now`; a futex.
    std::atomic<std::uint32_t> ticks;
    /// Which port's process drives the clock, and when it last did, in steady nanoseconds.
    std::atomic<std::int32_t> driver;
    std::atomic<std::int64_t> heartbeat;
    std::array<Port, max_radios> ports;
    std::array<std::array<Sample, ring_length>, max_radios> rings;
};

/// A seat in the medium that fake radios share: a file that each of their processes maps.
class Air {
public:
    /*!
     * Joins the file at \p path, and starts it afresh if nobody else is there.
     * \throws uhd::exception if the name is taken, the air is full, or its rate or clock differs.
     */
    Air(const std::string& path, const std::string& name, double sample_rate, bool real_time);
    ~Air();
    Air(const Air&) = delete;
    Air& operator=(const Air&) = delete;

    Shared& shared() const { return *d_shared; }
    int seat() const { return d_seat; }
    Port& port() const { return d_shared->ports[d_seat]; }
    bool is_occupied(int seat) const;

    /// Radiates \p samples from sample \p start on, which is port().written_until or later.
    void write(std::int64_t start, const Sample* samples, std::int64_t count);
    /// What the radio at \p seat radiated, with zeros for silence. If all is silence it returns
    /// false, and \p samples may be unchanged.
    bool read(int seat, std::int64_t start, Sample* samples, std::int64_t count) const;

private:
    void join(const std::string& path, const std::string& name, double sample_rate, bool real_time);
    void start_clock(double sample_rate, bool real_time);
    void leave();

    int d_file = -1;
    Shared* d_shared = nullptr;
    int d_seat = -1;
};

} // namespace gr::underlay::fake_uhd
