// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/pilots.h"

#include <gnuradio/fft/fft.h>

#include <vector>

namespace gr::underlay::phy {

/*!
 * \brief Compares the pilots with their rivals: the same sequence moved by any whole number of
 * subcarriers, with or without the mirroring that swapped I and Q cause.
 *
 * A sequence can resemble its rivals. Moved by 13 or 26 subcarriers, the 802.11 long training field
 * looks like itself through a weaker channel with more paths. Only the comparison tells them apart.
 *
 * 1. Products of neighbouring bins do not depend on the timing, so their correlation with those of
 *    the sequence ranks all rivals at once.
 * 2. The pilots and the first few rivals get a log-likelihood: with their phases off, how
 *    surprising it is for noise that so much of the energy lies in one window of delays.
 *
 * A comparison keeps nothing for the next, so blocks can share one.
 */
class PilotRivals {
public:
    PilotRivals(const Frame& frame, const Pilots& pilots);

    /// The pilots' log-likelihood less that of the best rival; infinite if they have none.
    /// \param period fft_size samples of about magnitude 1, without their frequency offset.
    double lead(const gr_complex* period);

private:
    using Values = std::vector<gr_complex>;

    void limit_bins(const gr_complex* period);
    const gr_complex* neighbour_products(const gr_complex* bins, int lag);
    void rank(const gr_complex* bins);
    double log_likelihood(int candidate);

    int d_size;
    std::vector<int> d_subcarriers;
    /// The bins of the sequence, and then of its mirror image. A candidate is an index here: the
    /// half is its sequence, and the place within it the bins by which it is moved up.
    Values d_sequences;
    /// For each lag, the transforms of the neighbour products of both.
    Values d_products;
    /// The candidates that the pilots can be told from, and the rank of each candidate.
    std::vector<int> d_rivals;
    std::vector<float> d_ranks;
    /// In half samples.
    std::vector<int> d_widths;
    Values d_bins;
    /// The energy up to each delay, for two turns.
    std::vector<float> d_energies;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
    fft::fft_complex_rev d_to_delays;
};

} // namespace gr::underlay::phy
