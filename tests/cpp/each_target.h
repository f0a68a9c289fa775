// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gtest/gtest.h>
#include <hwy/targets.h>

namespace gr::underlay {

/// Runs `work` once for each set of vector instructions that this processor has.
template <typename Work>
void for_each_target(Work work) {
    for (auto left = hwy::SupportedTargets(); left != 0; left &= left - 1) {
        SCOPED_TRACE(hwy::TargetName(left & -left));
        hwy::SetSupportedTargetsForTest(left);
        work();
        hwy::SetSupportedTargetsForTest(0);
    }
}

} // namespace gr::underlay
