// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/snapshot.h"

#include "tracking/kernels.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::underlay::tracking {

Snapshot::Snapshot(std::int64_t slot, std::size_t users, std::size_t subcarriers,
                   const std::complex<double>* estimate, const double* variance)
    : slot(slot), users(users), subcarriers(subcarriers), heard(users), usable(users),
      amplitude(users * subcarriers), error_variance(amplitude.size()), gain(amplitude.size()),
      deviation(amplitude.size()) {
    assign(slot, estimate, variance);
}

void Snapshot::assign(std::int64_t other_slot, const std::complex<double>* estimate,
                      const double* variance) {
    slot = other_slot;
    for (std::size_t user = 0, row = 0; user < users; ++user, row += subcarriers) {
        const kernels::Totals totals = kernels::totals(subcarriers, estimate + row, variance + row);
        heard[user] = !std::isnan(totals.energy);
        usable[user] = totals.energy + totals.variance > 0;
        if (!heard[user]) {
            for (std::vector<double>* values : {&amplitude, &error_variance, &gain, &deviation}) {
                std::fill_n(values->data() + row, subcarriers, 0.0);
            }
            continue;
        }
        if (!std::isfinite(totals.energy)) {
            throw std::invalid_argument("estimate must be finite, or NaN where not heard");
        }
        if (!std::isfinite(totals.variance) || totals.least_variance < 0) {
            throw std::invalid_argument("error_variance must be finite and not negative");
        }
        std::copy_n(variance + row, subcarriers, error_variance.data() + row);
        kernels::gain_moments(subcarriers, estimate + row, variance + row, amplitude.data() + row,
                              gain.data() + row, deviation.data() + row);
    }
}

} // namespace gr::underlay::tracking
