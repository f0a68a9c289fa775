// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/budgets.h"

namespace gr::underlay::scheduling {

Matrix within_budgets(const MatrixView& power, const MatrixView& caps, const VectorView& budgets,
                      const MatrixView& gains, double least_snr) {
    constexpr double below_rounding = 1 - 1e-12; // keeps a sum under its budget
    require_same_shape(power, caps, gains);
    require_fit(budgets.size() == power.rows());
    Matrix result = power.min(caps);
    for (Eigen::Index user = 0; user < power.rows(); ++user) {
        if (const double spent = result.row(user).sum(); spent > budgets[user]) {
            result.row(user) *= budgets[user] / spent * below_rounding;
        }
    }
    return (result * gains >= least_snr && result * gains > 0).select(result, 0.0);
}

} // namespace gr::underlay::scheduling
