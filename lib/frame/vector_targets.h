// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Include before Highway. Each further target would cost compile time and gain nothing.
#undef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS (~(HWY_AVX2 | HWY_AVX3 | HWY_NEON | HWY_EMU128 | HWY_SCALAR))
