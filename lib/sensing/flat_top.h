// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

namespace gr::underlay::phy {

/*!
 * \brief Whether samples were clipped hard, at any level, on I and Q or in magnitude.
 *
 * Noise keeps the largest values of a linear receiver apart, unless they are rounded in steps as
 * large as the noise. The samples count as clipped if more of them share an extreme value than
 * their noise and their steps allow. That works at any SNR.
 *
 * \param period after which the signal repeats.
 * \param noise the noise power of a sample.
 */
bool has_flat_top(const gr_complex* samples, int count, int period, double noise);

} // namespace gr::underlay::phy
