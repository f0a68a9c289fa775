// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/paths/path_estimate.h"

#include <gnuradio/underlay/frame.h>

#include <complex>
#include <memory>
#include <vector>

namespace gr::underlay::phy::lte {

/// One port's cell-specific reference signals (CRS) in one OFDM symbol.
struct CrsObservation {
    /// 0 to 5: the lowest subcarrier that holds one, counted from the lowest that was observed.
    int first_subcarrier = 0;
    /// Two for each resource block, rising in frequency: what was received, times the conjugate of
    /// what was sent (of magnitude 1).
    std::vector<std::complex<float>> values;
};

/*!
 * \brief Estimates one antenna port's channel on a Frame's subcarriers, from a subframe's CRS.
 *
 * It is a linear minimum mean square error (LMMSE) estimator, under a delay profile that it learns,
 * so each port of each cell needs its own. docs/lte.md describes the method.
 *
 * The estimate is the channel's mean over the symbols that were given. Its error is the mean square
 * distance from the channel in any of them, and is measured within the subframe. It thus includes
 * interference that repeats in every frame, and any carrier offset that the caller has left.
 *
 * The modes are not those that the paths' powers imply, so a report of version 2 must hold
 * `mixing`: give the ChannelReportWriter even_pilots = false.
 */
class CrsEstimator {
public:
    /*!
     * \param frame centred on the cell's carrier. It may be wider or narrower than the observation.
     * \param resource_blocks the width of the observation, 6 to 110, centred on the carrier too.
     * \param gain_per_power the channel's gain for a value of magnitude 1.
     * \throws std::invalid_argument unless the frame has 0.48 to 61.44 MS/s.
     */
    CrsEstimator(const Frame& frame, int resource_blocks, double gain_per_power);
    CrsEstimator(CrsEstimator&&) noexcept;
    CrsEstimator& operator=(CrsEstimator&&) noexcept;
    ~CrsEstimator();

    /*!
     * \param symbols those of one downlink subframe: four for ports 0 and 1, two for ports 2 and 3.
     *     The estimate keeps their common phase and their slope of phase.
     * \param delay roughly where that slope puts the strongest path, in seconds. Paths from 4 us
     *     before it to 7 us after it are estimated, and others count as error.
     * \return valid until the next call; null if the values are all 0, or not all finite.
     */
    const paths::PathEstimate* estimate(const std::vector<CrsObservation>& symbols,
                                        double delay = 0);

    /*!
     * Raises the last estimate's error, as far as it repeats in every frame. Such an error does not
     * average out: a link that plans on it has outages in all slots or in none.
     * \param half 0 or 1: the half of the frame that the subframe began.
     */
    void allow_for_repetition(int half);

    /// The power of noise and interference in one value of the last subframe, on the values' scale.
    double noise() const;
    /// The power of the port's own signal in one such value.
    double signal() const;

private:
    class State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::underlay::phy::lte
