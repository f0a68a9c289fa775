// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

namespace gr::underlay::phy {

/// What the steps of a converter did to a weak signal.
enum class Rounding {
    /// The samples have many levels, or pile up at the outer ones. The tests for clipping apply.
    other,
    /// They have a few levels and thin out towards the outer ones. The gain is right, although
    /// the rounding looks like a limiter's distortion.
    coarse,
    /// Most of them were rounded to one level, which lowers the gain.
    swallowed
};

Rounding rounding_of(const gr_complex* samples, int count);

} // namespace gr::underlay::phy
