// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scheduling/matrices.h"

namespace gr::underlay::scheduling {

/// \p power, lowered to the \p caps and then to each user's budget. What gives less than
/// \p least_snr with \p gains, or none, is dropped.
Matrix within_budgets(const MatrixView& power, const MatrixView& caps, const VectorView& budgets,
                      const MatrixView& gains, double least_snr);

} // namespace gr::underlay::scheduling
