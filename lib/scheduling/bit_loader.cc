// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/bit_loader.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::scheduling {

BitLoader::BitLoader(double least_db, double step_db, Eigen::ArrayXi bits, Eigen::ArrayXd below,
                     Eigen::ArrayXd above)
    : d_least_db(least_db), d_step_db(step_db), d_bits(std::move(bits)), d_below(std::move(below)),
      d_above(std::move(above)) {
    require_same_shape(d_bits, d_below, d_above);
    require_fit(d_bits.size() > 0 && step_db > 0);
}

std::pair<Eigen::ArrayXi, std::vector<BitLoader::Load>>
BitLoader::load(const MatrixView& snr) const {
    Eigen::ArrayXi bits = Eigen::ArrayXi::Zero(snr.cols());
    std::vector<Load> loads(snr.rows());
    for (Eigen::Index user = 0; user < snr.rows(); ++user) {
        for (Eigen::Index n = 0; n < snr.cols(); ++n) {
            if (snr(user, n) > 0) {
                const double place =
                    std::clamp((10 * std::log10(snr(user, n)) - d_least_db) / d_step_db, 0.0,
                               static_cast<double>(d_bits.size()));
                const auto step = std::min(static_cast<Eigen::Index>(place), d_bits.size() - 1);
                bits[n] = d_bits[step];
                ++loads[user].subcarriers;
                loads[user].coded_bits += bits[n];
                loads[user].information += d_below[step] + (place - static_cast<double>(step)) *
                                                               (d_above[step] - d_below[step]);
            }
        }
    }
    return {bits, loads};
}

} // namespace gr::underlay::scheduling
