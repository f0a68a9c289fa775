// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/gaussian_interference.h"

#include "stats/kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::stats {

using Errors = GaussianChannel::Errors;

GaussianInterference::GaussianInterference(const GaussianChannel& channel, Measure measure,
                                           double parameter)
    : d_measure(measure) {
    reset(channel, parameter);
}

void GaussianInterference::reset(const GaussianChannel& channel, double parameter) {
    d_channel = channel;
    d_parameter = parameter;
    const bool is_modal = channel.errors == Errors::modal;
    if (is_modal && d_measure == Measure::quantile) {
        d_normal_quantile = normal_quantile(parameter);
    }
    d_modes.resize(channel.users);
    d_modal.resize(is_modal ? channel.users : 0);
    d_factors.resize(is_modal ? 0 : channel.users);
    d_is_ready.assign(channel.users, false);
    d_is_normal = false;
}

UserChannel GaussianInterference::channel_of(int user) {
    const std::size_t size = subcarriers(), rank = d_channel.rank, row = user * size;
    const std::complex<double>* estimate = d_channel.estimate + row;
    const double* variance = d_channel.error_variance + row;
    if (d_channel.errors != Errors::modal) {
        const bool shared = d_channel.errors == Errors::shared;
        return {size,   rank,   estimate, variance, d_channel.factor + (shared ? 0 : row * rank),
                shared, nullptr};
    }
    ModalFactor& modal = d_modal[user];
    if (!d_is_ready[user]) {
        modal.assign(d_channel.modes[user], variance, size);
        d_is_ready[user] = true;
    }
    return {size, modal.rank(), estimate, variance, nullptr, false, &modal};
}

bool GaussianInterference::has_power(int user, const double* power) const {
    const double* row = power + static_cast<std::size_t>(user) * subcarriers();
    return std::any_of(row, row + subcarriers(), [](double each) { return each > 0; });
}

bool GaussianInterference::approximate(const double* power, NearlyNormal& law) {
    if (d_channel.errors != Errors::modal) {
        return false;
    }
    law.clear(users());
    for (int k = 0; k < users(); ++k) {
        if (has_power(k, power)) {
            const UserChannel own = channel_of(k);
            if (!own.modal->is_complete()) {
                return false;
            }
            law.add(k, *own.modal, own.estimate, own.error_variance, power + k * own.subcarriers);
        }
    }
    return true;
}

double GaussianInterference::deviation(const double* power) {
    if (approximate(power, d_other_normal)) {
        if (const auto bound = d_other_normal.deviation()) {
            return *bound;
        }
    }
    const std::size_t size = subcarriers();
    double variance = 0;
    if (d_channel.errors == Errors::independent) {
        for (std::size_t i = 0; i < users() * size; ++i) {
            const double scale = power[i] * d_channel.error_variance[i];
            variance += scale * (scale + 2 * power[i] * std::norm(d_channel.estimate[i]));
        }
        return std::sqrt(variance);
    }
    for (int k = 0; k < users(); ++k) {
        if (has_power(k, power)) {
            variance += ErrorModes::variance(channel_of(k), power + k * size, d_work);
        }
    }
    return std::sqrt(variance);
}

void GaussianInterference::decompose(const double* power) {
    d_form.clear();
    d_is_normal = false;
    const std::size_t size = subcarriers();
    if (d_channel.errors != Errors::independent) {
        for (int k = 0; k < users(); ++k) {
            if (has_power(k, power)) {
                d_modes[k].decompose(channel_of(k), power + k * size, d_form, d_work);
            } else {
                d_modes[k].clear();
            }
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
    if (d_measure == Measure::quantile && approximate(power, d_normal)) {
        if (const auto bound = d_normal.quantile(d_normal_quantile)) {
            d_is_normal = true;
            return *bound;
        }
    }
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
    for (int k = 0; k < users(); ++k) {
        linearise_user(k, power, cost + static_cast<std::size_t>(k) * subcarriers());
    }
    // With moments the level is convex, so its tangent is a lower bound, unless a negative cost was
    // clipped to 0.
    const double* const end = cost + static_cast<std::size_t>(users()) * subcarriers();
    return d_measure == Measure::moments && std::find<const double*>(cost, end, 0.0) == end;
}

void GaussianInterference::linearise_user(int user, const double* power, double* cost) {
    if (d_is_normal ? !has_power(user, power) : d_modes[user].scale().empty()) {
        const std::size_t size = subcarriers(), row = user * size;
        for (std::size_t n = 0; n < size; ++n) {
            cost[n] = std::norm(d_channel.estimate[row + n]) + d_channel.error_variance[row + n];
        }
        return;
    }
    const UserChannel own = channel_of(user);
    if (d_is_normal) {
        d_normal.conditional_gain(user, *own.modal, own.estimate, own.error_variance,
                                  d_normal_quantile, cost);
        return;
    }
    // A modal factor is written anew for each user, since those of many would fill the memory.
    const int owner = d_channel.errors == Errors::shared ? 0 : user;
    PlanarMatrix& factor = own.modal != nullptr ? d_work.factor : d_factors[owner];
    if (own.modal != nullptr || !d_is_ready[owner]) {
        own.write_factor(factor);
        d_is_ready[owner] = true;
    }
    average_tilts(d_modes[user].scale());
    d_modes[user].tilted_gain(own, factor, d_tilts, cost, d_work);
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
