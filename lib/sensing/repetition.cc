// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/repetition.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::phy {
namespace {

/// Evidence of a spike must exceed this multiple of its variance. Chance does so about once in
/// 10^8 times, so pilots without a spike are left exactly as they are.
constexpr double spike_variances = 22;

Repetition repetition_of(const sensing_kernels::Products& sums) {
    // The larger energy, so that a signal's edge beside silence does not look like a repeat.
    const double energy = std::max(sums.early_energy, sums.late_energy);
    const double strength = std::norm(sums.late_by_early) / (energy * energy);
    return std::isfinite(strength) ? Repetition{strength, sums.late_by_early} : Repetition{};
}

} // namespace

Repetition repetition(const gr_complex* samples, int length, int period) {
    return repetition_of(sensing_kernels::products(samples, samples + period, length - period));
}

bool mean_stands_out(std::complex<double> mean, double power, int count, double occupancy) {
    return std::norm(mean) * count * occupancy > spike_variances * (power - std::norm(mean));
}

SpikedRepetition::SpikedRepetition(const gr_complex* samples, int length, int period)
    : d_count(length - period), d_period(period),
      d_sums(sensing_kernels::products(samples, samples + period, d_count)),
      d_early_mean(sensing_kernels::mean(samples, d_count)),
      d_late_mean(sensing_kernels::mean(samples + period, d_count)), d_centred(d_sums) {
    d_centred.late_by_early -= d_late_mean * std::conj(d_early_mean) * static_cast<double>(d_count);
    d_centred.early_energy -= std::norm(d_early_mean) * d_count;
    d_centred.late_energy -= std::norm(d_late_mean) * d_count;
}

Repetition SpikedRepetition::with_spike() const {
    return repetition_of(d_sums);
}

Repetition SpikedRepetition::without_spike() const {
    return repetition_of(d_centred);
}

std::complex<double> SpikedRepetition::advance() const {
    const double magnitude = std::sqrt(std::norm(d_centred.late_by_early));
    return magnitude > 0 ? d_centred.late_by_early / magnitude : 1;
}

// That of the late mean less the advanced early mean, from what does not repeat.
double SpikedRepetition::step_variance() const {
    constexpr double rounding_share = 1e-10; // of float samples, with a margin
    const double unrepeated = d_centred.early_energy + d_centred.late_energy -
                              2 * std::sqrt(std::norm(d_centred.late_by_early));
    return std::max(unrepeated, rounding_share * d_sums.early_energy) / d_count / d_count;
}

bool SpikedRepetition::has_spike(double occupancy) const {
    const double power = (d_sums.early_energy + d_sums.late_energy) / (2 * d_count);
    return std::norm(d_late_mean - advance() * d_early_mean) * occupancy >
               spike_variances * step_variance() ||
           mean_stands_out((d_early_mean + d_late_mean) / 2.0, power, d_count + d_period,
                           occupancy);
}

// The weighted least-squares fit to two readings. The step between the means is exact but for
// noise, and vanishes with 1 - a. The mean itself is off by the signal's, about one subcarrier.
SpikedRepetition::Spike SpikedRepetition::spike(double occupancy) const {
    const double step_noise = step_variance();
    const double subcarrier_power =
        std::max(d_centred.early_energy / d_count / (occupancy * d_period), step_noise);
    const std::complex<double> lever = 1.0 - advance();
    const double variance = 1 / (std::norm(lever) / step_noise + 1 / subcarrier_power);
    return {variance * (std::conj(lever) * (d_late_mean - advance() * d_early_mean) / step_noise +
                        (d_early_mean + d_late_mean) / (2 * subcarrier_power)),
            variance};
}

} // namespace gr::underlay::phy
