// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/forecast.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::underlay::scheduling {
namespace {

// That of 16 equal modes. An allocation may avoid the errors of one estimate, but not of the next.
constexpr double least_coherence = 0.25;
// Any will do until `quantile` is told the target.
constexpr double placeholder_outage = 0.5;

double sum_of(const std::vector<double>& values) {
    return std::accumulate(values.begin(), values.end(), 0.0);
}

} // namespace

Forecast::Forecast(int users, int subcarriers)
    : estimate(static_cast<std::size_t>(users) * subcarriers), variance(estimate.size()),
      mean_gain(estimate.size()), d_subcarriers(subcarriers), d_sightings(users),
      d_mode_power(users), d_modes(users, {nullptr, 0, nullptr}), d_outage(placeholder_outage),
      d_interference(channel(), stats::GaussianInterference::Measure::quantile, d_outage) {}

void Forecast::complete(const NewestSightings& sightings) {
    d_sightings = sightings;
    d_is_certain = true;
    for (std::size_t user = 0, i = 0; user < d_modes.size(); ++user) {
        double error = 0, gain = 0;
        for (int n = 0; n < d_subcarriers; ++n, ++i) {
            mean_gain[i] = std::norm(estimate[i]) + variance[i];
            error += variance[i];
            gain += mean_gain[i];
        }
        if (!std::isfinite(gain)) {
            throw std::invalid_argument("the forecast of a channel to a PU is not finite");
        }
        d_is_certain &= error == 0;
        if (const auto& seen = sightings[user]) {
            const double added = std::max(error / d_subcarriers - sum_of(seen->error_power), 0.0) /
                                 sum_of(seen->channel_power);
            std::vector<double>& power = d_mode_power[user];
            power = seen->error_power;
            for (std::size_t mode = 0; mode < power.size(); ++mode) {
                power[mode] += added * seen->channel_power[mode];
            }
            d_modes[user] = {seen->basis->data(), power.size(), power.data()};
        }
    }
    d_interference.reset(channel(), d_outage);
}

void Forecast::forget_modes() {
    std::fill(d_modes.begin(), d_modes.end(), stats::ModalError{nullptr, 0, nullptr});
    std::fill(d_sightings.begin(), d_sightings.end(), nullptr);
    d_interference.reset(channel(), d_outage);
}

stats::Interference& Forecast::quantile(double outage) {
    if (outage != d_outage) {
        d_outage = outage;
        d_interference.reset(channel(), outage);
    }
    return d_interference;
}

double Forecast::error_coherence(const double* power) const {
    const std::size_t size = d_subcarriers;
    double spread = 0, in_phase = 0;
    // The sums of the basis' interleaved parts, times the real and the imaginary weights.
    std::vector<float> by_real, by_imaginary;
    for (std::size_t user = 0; user < d_modes.size(); ++user, power += size) {
        const auto& seen = d_sightings[user];
        const std::complex<double>* own = &estimate[user * size];
        double scale = 0, deviation = 0;
        for (std::size_t n = 0; seen && n < size; ++n) {
            const double square = power[n] * power[n] * std::norm(own[n]);
            scale = std::max(scale, square);
            deviation += std::sqrt(square * seen->estimate.error_variance[n]);
        }
        if (scale == 0) {
            continue;
        }
        const std::size_t parts = 2 * seen->error_power.size();
        const auto* basis = reinterpret_cast<const float*>(seen->basis->data());
        const double unit = 1 / std::sqrt(scale);
        by_real.assign(parts, 0);
        by_imaginary.assign(parts, 0);
        for (std::size_t n = 0; n < size; ++n, basis += parts) {
            const std::complex<float> weight(power[n] * unit * own[n]);
            for (std::size_t part = 0; part < parts; ++part) {
                by_real[part] += weight.real() * basis[part];
                by_imaginary[part] += weight.imag() * basis[part];
            }
        }
        for (std::size_t part = 0; part < parts; part += 2) {
            const std::complex<double> sum(by_real[part] + by_imaginary[part + 1],
                                           by_real[part + 1] - by_imaginary[part]);
            spread += scale * std::norm(sum) * seen->error_power[part / 2];
        }
        in_phase += deviation * deviation;
    }
    const double coherence = std::sqrt(spread / in_phase);
    return coherence < 1 ? std::max(coherence, least_coherence) : 1.0;
}

std::size_t Forecast::rank() const {
    std::size_t most = 1;
    for (const stats::ModalError& own : d_modes) {
        most = std::max(most, own.rank);
    }
    return most;
}

void Forecast::write_factor(std::complex<double>* factor) const {
    const std::size_t columns = rank();
    std::fill_n(factor, variance.size() * columns, 0.0);
    const double* wanted = variance.data();
    for (const stats::ModalError& own : d_modes) {
        std::vector<double> root(own.power, own.power + own.rank);
        std::transform(root.begin(), root.end(), root.begin(),
                       [](double power) { return std::sqrt(power); });
        for (int n = 0; n < d_subcarriers; ++n, ++wanted, factor += columns) {
            double diagonal = 0;
            for (std::size_t mode = 0; mode < own.rank; ++mode) {
                factor[mode] = root[mode] * std::complex<double>(own.basis[n * own.rank + mode]);
                diagonal += std::norm(factor[mode]);
            }
            if (diagonal == 0) { // a subcarrier that no mode reaches
                factor[0] = diagonal = 1;
            }
            const double scale = std::sqrt(*wanted / diagonal);
            std::for_each(factor, factor + columns, [scale](auto& entry) { entry *= scale; });
        }
    }
}

stats::GaussianChannel Forecast::channel() const {
    return {users(),
            d_subcarriers,
            estimate.data(),
            variance.data(),
            stats::GaussianChannel::Errors::modal,
            nullptr,
            0,
            d_modes.data()};
}

} // namespace gr::underlay::scheduling
