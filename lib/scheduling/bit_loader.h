// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scheduling/matrices.h"

#include <vector>

namespace gr::underlay::scheduling {

/// Looks up each subcarrier's modulation and mutual information in tables over the SNR.
class BitLoader {
public:
    /// What one user carries in a symbol.
    struct Load {
        int subcarriers = 0;
        int coded_bits = 0;
        double information = 0;
    };

    /// \param bits of the modulation for each step of SNR.
    /// \param below, above its information at the step's two ends.
    BitLoader(double least_db, double step_db, Eigen::ArrayXi bits, Eigen::ArrayXd below,
              Eigen::ArrayXd above);

    /// Each subcarrier's bits, and each user's load. \p snr is 0 where a user holds nothing.
    std::pair<Eigen::ArrayXi, std::vector<Load>> load(const MatrixView& snr) const;

private:
    double d_least_db, d_step_db;
    Eigen::ArrayXi d_bits;
    Eigen::ArrayXd d_below, d_above;
};

} // namespace gr::underlay::scheduling
