// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/demodulator.h"
#include "sensing/lte/sequences.h"

#include <Eigen/Core>

namespace gr::underlay::phy::lte {

/// A port's reference signals in one symbol of the middle six resource blocks.
constexpr int comb_size = central_subcarriers / crs_spacing;
/// Ports 0 and 1 have them in four symbols of a subframe; the others in two.
constexpr int crs_symbols = 4;
constexpr int main_ports = 2;

using Comb = Eigen::Array<std::complex<double>, comb_size, 1>;
/// The two combs of a port, interleaved: every third subcarrier.
using CombPair = Eigen::Matrix<std::complex<double>, 2 * comb_size, 1>;
/// What was received over what was sent, by port and by the port's symbols.
using SubframeCrs = std::array<std::array<Comb, crs_symbols>, max_ports>;

/// The sum of the products of neighbouring values. It is the signal's power if the timing is right.
inline std::complex<double> neighbour_product(const Comb& comb) {
    return (comb.tail<comb_size - 1>() * comb.head<comb_size - 1>().conjugate()).sum();
}

/// The delay, in samples, that gives such a product its phase.
inline double delay_of_slope(std::complex<double> slope) {
    return -std::arg(slope) * base_fft_size / (2 * M_PI * crs_spacing);
}

/// A port's channel in one downlink subframe.
struct PortChannel {
    /// The part of the values that is smooth in frequency and the same throughout the subframe.
    CombPair smooth = CombPair::Zero();
    /// Powers in one value. The estimate of the signal is unbiased, so it may be negative.
    double signal = 0, noise = 0;
    /// The share of the values' energy that is smooth.
    double smooth_share = 0;
    /// The second half of the subframe times the conjugate of the first, for one value.
    std::complex<double> turn;
    /// The mean product of values that are six subcarriers apart, and the same of `smooth`.
    std::complex<double> slope, smooth_slope;
};

/// Reads a cell's reference signals on the middle 72 subcarriers, which search and tracking use.
class CentralCrs {
public:
    CentralCrs(int cell_id, bool extended_prefix);

    const Numerology& numerology() const { return d_numerology; }
    const ReferenceSignals& signals() const { return d_signals; }

    /// Fills one of the four symbols of ports 0 and 1, or one of the two of \p first_port 2 and 3.
    /// \returns false if its samples are missing.
    bool read(Demodulator& demodulator, const Alignment& alignment, int subframe, int index,
              SubframeCrs& values, int first_port = 0) const;
    /// Fills all symbols of \p ports ports, and at least two ports.
    bool read_all(Demodulator& demodulator, const Alignment& alignment, int subframe, int ports,
                  SubframeCrs& values) const;

    PortChannel channel(const SubframeCrs& values, int port) const;
    /// Which of a CombPair's combs, 0 or 1, the port's symbol \p index holds.
    int comb_of(int port, int index) const;
    /// The power of a path at \p delay samples.
    double path_power(const CombPair& channel, double delay) const;

    /// Whether so much of ports 0 and 1 is smooth that noise would do it once in 10,000 subframes.
    static bool is_heard(const PortChannel* channels, int ports);

private:
    int d_shift;
    Numerology d_numerology;
    ReferenceSignals d_signals;
};

} // namespace gr::underlay::phy::lte
