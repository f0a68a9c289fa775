// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/gaussian_interference.h"

#include "stats/kernels.h"

#include <algorithm>

namespace gr::underlay::stats {

using Errors = GaussianChannel::Errors;

UserChannel GaussianChannel::of(int user) const {
    const std::size_t row = static_cast<std::size_t>(user) * subcarriers;
    if (errors == Errors::modal) {
        return {static_cast<std::size_t>(subcarriers),
                std::max<std::size_t>(modes[user].rank, 1),
                estimate + row,
                error_variance + row,
                nullptr,
                true,
                modes + user};
    }
    const bool shared = errors == Errors::shared;
    return {static_cast<std::size_t>(subcarriers),
            static_cast<std::size_t>(rank),
            estimate + row,
            error_variance + row,
            factor + (shared ? 0 : row * rank),
            shared};
}

GaussianInterference::GaussianInterference(const GaussianChannel& channel, Measure measure,
                                           double parameter)
    : d_channel(channel), d_measure(measure), d_parameter(parameter), d_modes(channel.users) {}

void GaussianInterference::reset(const GaussianChannel& channel, double parameter) {
    d_channel = channel;
    d_parameter = parameter;
    d_modes.resize(channel.users);
    d_factors.clear();
}

double GaussianInterference::deviation(const double* power) {
    decompose(power);
    return d_form.deviation();
}

void GaussianInterference::decompose(const double* power) {
    d_form.clear();
    const std::size_t size = subcarriers();
    if (d_channel.errors != Errors::independent) {
        for (int k = 0; k < users(); ++k) {
            d_modes[k].decompose(d_channel.of(k), power + k * size, d_form, d_work);
        }
        return;
    }
    for (std::size_t i = 0; i < users() * size; ++i) {
        if (power[i] > 0) {
            const double offset = power[i] * std::norm(d_channel.estimate[i]);
            const double scale = power[i] * d_channel.error_variance[i];
            d_form.add_offset(offset);
            if (scale > 0) {
                d_form.add_mode(scale, scale * offset);
            }
        }
    }
}

double GaussianInterference::outage(const double* power, double limit) {
    decompose(power);
    return d_form.tail(limit);
}

double GaussianInterference::level(const double* power) {
    decompose(power);
    if (d_measure == Measure::quantile) {
        return d_form.quantile(d_parameter, d_contour);
    }
    return d_form.mean() + d_parameter * d_form.deviation();
}

void GaussianInterference::average_tilts(const std::vector<double>& scale) {
    const std::size_t modes = scale.size();
    d_tilts.products.assign(modes * modes, 0.0);
    if (d_measure == Measure::moments) {
        // The gradient of the deviation is the covariance of gain and interference over it: the
        // term of first order in a tilt.
        const double deviation = d_form.deviation();
        d_tilts.mean.assign(modes, deviation > 0 ? d_parameter / deviation : 0);
        return;
    }
    d_tilts.mean.resize(modes);
    kernels::average_tilts(d_contour, scale, d_tilts.mean.data(), d_tilts.products.data(),
                           d_work.first);
}

bool GaussianInterference::linearise(const double* power, double* cost) {
    if (d_channel.errors == Errors::independent) {
        linearise_independent(power, cost);
        return false;
    }
    const bool shared = d_channel.errors == Errors::shared;
    for (int k = static_cast<int>(d_factors.size()); k < (shared ? 1 : users()); ++k) {
        d_factors.push_back(d_channel.of(k).planar_factor());
    }
    for (int k = 0; k < users(); ++k) {
        average_tilts(d_modes[k].scale());
        d_modes[k].tilted_gain(d_channel.of(k), d_factors[shared ? 0 : k], d_tilts,
                               cost + static_cast<std::size_t>(k) * subcarriers(), d_work);
    }
    // With moments the level is convex, so its tangent is a lower bound, unless a negative cost was
    // clipped to 0.
    const double* const end = cost + static_cast<std::size_t>(users()) * subcarriers();
    return d_measure == Measure::moments && std::find<const double*>(cost, end, 0.0) == end;
}

void GaussianInterference::linearise_independent(const double* power, double* cost) {
    const std::size_t size = subcarriers();
    const std::size_t end = users() * size;
    // To first order, an idle user's power costs only its mean gain. But a user who takes over a
    // subcarrier brings its whole variance, so it is charged as the holder is: an excess over the
    // mean in proportion to variance / mean.
    std::vector<double> charge(size, 0.0);
    const auto moments = [&](std::size_t i) {
        const double estimated = std::norm(d_channel.estimate[i]);
        const double error = d_channel.error_variance[i];
        const double mean = estimated + error;
        return std::pair(mean, error > 0 ? error * (1 + estimated / mean) : 0);
    };
    std::vector<double> scale(1);
    for (std::size_t i = 0; i < end; ++i) {
        if (power[i] > 0) {
            const auto [mean, dispersion] = moments(i);
            const double estimated = std::norm(d_channel.estimate[i]);
            scale[0] = power[i] * d_channel.error_variance[i];
            average_tilts(scale);
            const double excess = scale[0] * ((mean + estimated) * d_tilts.mean[0] +
                                              scale[0] * estimated * d_tilts.products[0]);
            cost[i] = std::max(mean + excess, 0.0);
            charge[i % size] = dispersion > 0 ? std::max(excess, 0.0) / dispersion : 0;
        }
    }
    for (std::size_t row = 0; row < end; row += size) {
        for (std::size_t n = 0; n < size; ++n) {
            if (!(power[row + n] > 0)) {
                const auto [mean, dispersion] = moments(row + n);
                cost[row + n] = mean + charge[n] * dispersion;
            }
        }
    }
}

} // namespace gr::underlay::stats
