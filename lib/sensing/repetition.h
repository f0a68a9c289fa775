// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/sensing_kernels.h"

#include <gnuradio/gr_complex.h>

namespace gr::underlay::phy {

/// How well some samples repeat after one period.
struct Repetition {
    /// The squared correlation coefficient, from 0 to 1.
    double strength = 0;
    /// Its phase is the advance over a period.
    std::complex<double> advance;
};

Repetition repetition(const gr_complex* samples, int length, int period);

/// Whether a \p mean of \p count samples is more than a signal of their \p power has by chance.
/// \param occupancy the share of the band that the signal fills.
bool mean_stands_out(std::complex<double> mean, double power, int count, double occupancy);

/*!
 * \brief A repeating signal plus a constant, which is a receiver's DC spike.
 *
 * With the advance a over a period and the spike d, x[t + period] - d = a (x[t] - d). The early and
 * the late samples, each less its own mean, thus give a whatever d is. Their means then give
 * d (1 - a), in which the signal's own mean and its transmitter's carrier leakage cancel.
 */
class SpikedRepetition {
public:
    struct Spike {
        std::complex<double> value;
        double variance = 0;
    };

    SpikedRepetition(const gr_complex* samples, int length, int period);

    /// What repetition() gives.
    Repetition with_spike() const;
    Repetition without_spike() const;

    /// Whether there is a spike beyond doubt. \p occupancy is as for mean_stands_out().
    bool has_spike(double occupancy) const;
    Spike spike(double occupancy) const;

private:
    std::complex<double> advance() const;
    double step_variance() const;

    int d_count;
    int d_period;
    sensing_kernels::Products d_sums;
    std::complex<double> d_early_mean, d_late_mean;
    sensing_kernels::Products d_centred;
};

} // namespace gr::underlay::phy
