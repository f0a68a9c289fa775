// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/payload_model.h"

#include "modem/symbol_kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::underlay::phy {

// By Gram-Schmidt, on the references' times followed by those of the data.
PayloadModel::PayloadModel(PayloadLayout payload_layout, int subcarriers)
    : layout(std::move(payload_layout)),
      orders(std::min(most_orders, layout.reference_symbols() - 1)),
      width((layout.data_symbols() + symbol_kernels::granule - 1) / symbol_kernels::granule *
            symbol_kernels::granule),
      at_data(orders * width), places(width) {
    const int references = layout.reference_symbols();
    std::vector<double> times(layout.reference_times.begin(), layout.reference_times.end());
    times.insert(times.end(), layout.data_times.begin(), layout.data_times.end());
    const auto overlap = [references](const auto& a, const auto& b) {
        return std::inner_product(a.begin(), a.begin() + references, b.begin(), 0.0);
    };
    std::array<std::vector<double>, most_orders> polynomials;
    for (int order = 0; order < orders; ++order) {
        std::vector<double>& own = polynomials[order];
        own.assign(times.size(), 1);
        for (std::size_t t = 0; order > 0 && t < times.size(); ++t) {
            own[t] = polynomials[order - 1][t] * times[t];
        }
        for (int lower = 0; lower < order; ++lower) {
            const double share = overlap(own, polynomials[lower]);
            for (std::size_t t = 0; t < times.size(); ++t) {
                own[t] -= share * polynomials[lower][t];
            }
        }
        const double norm = std::sqrt(overlap(own, own));
        for (double& value : own) {
            value /= norm;
        }
        const auto data = own.begin() + references;
        at_references.insert(at_references.end(), own.begin(), data);
        std::copy(data, own.end(), &at_data[order * width]);
        mean_square_at_data[order] = static_cast<float>(
            std::inner_product(data, own.end(), data, 0.0) / layout.data_symbols());
    }
    std::transform(layout.data_times.begin(), layout.data_times.end(), places.begin(),
                   [subcarriers](int time) { return time * subcarriers; });
}

} // namespace gr::underlay::phy
