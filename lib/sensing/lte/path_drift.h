// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/central_crs.h"

namespace gr::underlay::phy::lte {

/*!
 * \brief The sample clock's error, from the drift of a cell's paths over a short time.
 *
 * The mean delay moves whenever paths fade, which over a few frames looks like a clock error. The
 * paths themselves stay, so this takes the drift that makes the sum of the delay profiles sharpest.
 */
class PathDrift {
public:
    /// Takes a subframe of half-frame \p half, which was read at position \p start.
    void add(std::int64_t half, double start, const CentralCrs& crs, const PortChannel* channels,
             int ports);
    /// The recording's samples in one of the cell's, near \p guess. \returns that if all is flat.
    double step(double guess) const;

private:
    double sharpness(double step) const;

    struct Profile {
        double half, start;
        Eigen::ArrayXf powers;
    };
    std::vector<Profile> d_profiles;
};

} // namespace gr::underlay::phy::lte
