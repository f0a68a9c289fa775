// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/underlay/frame.h>

#include <memory>
#include <vector>

namespace gr::underlay::phy {

/// A primary user's pilots, with power 1 on each subcarrier on average. Copies are cheap.
class Pilots {
public:
    /// \param values one for each subcarrier; empty for the sequence of \p primary.
    Pilots(const Frame& frame, int primary, std::vector<gr_complex> values);

    const std::vector<gr_complex>& values() const { return d_signal->values; }
    /// The prefix, then pilot_symbols periods of fft_size samples.
    const std::vector<gr_complex>& samples() const { return d_signal->samples; }
    int prefix() const { return d_prefix; }

private:
    struct Signal {
        std::vector<gr_complex> values;
        std::vector<gr_complex> samples;
    };

    Signal make_signal(const Frame& frame, int primary, std::vector<gr_complex> values) const;

    int d_prefix;
    std::shared_ptr<const Signal> d_signal;
};

/// The QPSK point of magnitude 1 for the two lowest bits.
inline gr_complex qpsk_point(std::uint64_t bits) {
    constexpr float level = 0.70710678F;
    return {level - 2 * level * static_cast<float>(bits & 1U),
            level - level * static_cast<float>(bits & 2U)};
}

/// \p index modulo \p size, which is a power of two: where a signed bin or delay sits in an FFT.
inline int wrapped(int index, int size) {
    return static_cast<int>(static_cast<unsigned>(index) & static_cast<unsigned>(size - 1));
}

} // namespace gr::underlay::phy
