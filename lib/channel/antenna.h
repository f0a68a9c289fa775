// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/air_kernels.h"
#include "channel/overlap_save.h"

#include <gnuradio/underlay/frame.h>
#include <volk/volk_alloc.hh>

#include <memory>
#include <random>

/// The ends of the simulator's links. Each holds one symbol. No result depends on the alignment of
/// the caller's memory.
namespace gr::underlay::phy {

/// A user's local oscillator, relative to all others: a frequency offset, and a phase that makes a
/// random walk (Wiener phase noise).
class Oscillator {
public:
    /// \param drift radians rms over one slot.
    Oscillator(const Frame& frame, double drift, std::mt19937_64 random);

    /// Moves on to the next symbol. \param offset in Hz.
    void advance(double offset);
    /// Turns a symbol: with \p direction 1 as it is sent, with -1 as it is heard.
    /// \returns \p symbol if that leaves it as it is, and otherwise \p turned, which may be the
    /// same.
    const gr_complex* mix(const gr_complex* symbol, gr_complex* turned, int direction) const;

private:
    int d_length;
    double d_sample_rate;
    double d_drift;
    std::mt19937_64 d_random;
    std::normal_distribution<double> d_normal;
    double d_phase = 0;
    double d_step = 0;
};

/// Copies share the memory behind samples() and spectra(), which thus stays in the cache. Only the
/// one that has sent last may be read.
class SendingAntenna {
public:
    /// \param memory how many earlier samples stay readable before planes().
    /// \param method if not null, the antenna gives spectra() in place of planes().
    SendingAntenna(int length, int memory, OverlapSave* method);

    /// \param oscillator may be null.
    void send(const gr_complex* symbol, const Oscillator* oscillator);

    /// Whether this symbol and the memory before it are all zero.
    bool is_silent() const { return d_zeros >= d_length + d_memory; }
    /// Valid as long as the symbol that was sent.
    const gr_complex* samples() const { return d_samples; }
    air_kernels::Planes planes() { return {&d_real[d_start], &d_imaginary[d_start]}; }
    const gr_complex* spectra() const { return d_scratch->spectra.data(); }

private:
    struct Scratch {
        volk::vector<gr_complex> turned, spectra;
    };

    int d_length;
    int d_memory;
    int d_start;
    int d_zeros;
    const gr_complex* d_samples = nullptr;
    std::shared_ptr<Scratch> d_scratch = std::make_shared<Scratch>();
    volk::vector<float> d_real;
    volk::vector<float> d_imaginary;
    OverlapSave* d_method;
    std::vector<gr_complex> d_earlier;
};

class ReceivingAntenna {
public:
    /// \param method if not null, links add through spectra() in place of planes().
    ReceivingAntenna(int length, OverlapSave* method);

    /// Begins a symbol with noise of power amplitude^2, to which links add through planes().
    void begin(float amplitude, std::uint64_t key);
    air_kernels::Planes planes() { return {d_real.data(), d_imaginary.data()}; }
    gr_complex* spectra();
    /// Writes the sum so far as complex samples.
    void collect(gr_complex* samples) const;

private:
    int d_length;
    volk::vector<float> d_real;
    volk::vector<float> d_imaginary;
    OverlapSave* d_method;
    volk::vector<gr_complex> d_spectra;
    // Which of the two hold part of this symbol.
    bool d_uses_planes = false;
    bool d_uses_spectra = false;
};

} // namespace gr::underlay::phy
