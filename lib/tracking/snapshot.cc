// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/snapshot.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::underlay::tracking {

Snapshot::Snapshot(std::int64_t slot, std::size_t users, std::size_t subcarriers,
                   const std::complex<double>* estimate, const double* variance)
    : slot(slot), users(users), subcarriers(subcarriers), heard(users), usable(users),
      amplitude(users * subcarriers), error_variance(amplitude), gain(amplitude),
      deviation(amplitude) {
    for (std::size_t user = 0; user < users; ++user) {
        const std::size_t begin = user * subcarriers;
        const std::size_t end = begin + subcarriers;
        heard[user] = std::none_of(estimate + begin, estimate + end, [](std::complex<double> h) {
            return std::isnan(h.real()) || std::isnan(h.imag());
        });
        if (!heard[user]) {
            continue;
        }
        double total = 0;
        for (std::size_t i = begin; i < end; ++i) {
            const double estimated = std::norm(estimate[i]);
            if (!std::isfinite(estimated)) {
                throw std::invalid_argument("estimate must be finite, or NaN where not heard");
            }
            if (!std::isfinite(variance[i]) || variance[i] < 0) {
                throw std::invalid_argument("error_variance must be finite and not negative");
            }
            amplitude[i] = std::sqrt(estimated);
            error_variance[i] = variance[i];
            gain[i] = estimated + variance[i];
            deviation[i] = std::sqrt(variance[i] * (gain[i] + estimated));
            total += gain[i];
        }
        usable[user] = total > 0;
    }
}

} // namespace gr::underlay::tracking
