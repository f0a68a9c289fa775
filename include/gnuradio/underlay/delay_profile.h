// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/underlay/api.h>

#include <string>
#include <vector>

namespace gr::underlay {

/// The paths of a multipath channel: delays in seconds, and linear powers that add up to 1.
class UNDERLAY_API DelayProfile {
public:
    /// Scales \p powers. \throws std::invalid_argument unless there is one for each delay.
    DelayProfile(std::vector<double> delays, std::vector<double> powers);

    /*!
     * \param name "epa", "eva" or "etu" (3GPP TS 36.104, annex B.2), or "taps": \p taps paths of
     *             equal power, one sample apart.
     */
    static DelayProfile named(const std::string& name, int taps, double sample_rate);

    const std::vector<double>& delays() const { return d_delays; }
    const std::vector<double>& powers() const { return d_powers; }

private:
    std::vector<double> d_delays;
    std::vector<double> d_powers;
};

} // namespace gr::underlay
