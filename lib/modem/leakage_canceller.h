// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/equaliser.h"

#include <gnuradio/fft/fft.h>

namespace gr::underlay::phy {

/*!
 * Parallel cancellation of inter-carrier interference.
 *
 * To first order, a frequency offset w multiplies its user's signal by 1 + i w t over a symbol. So
 * the interference of all users is FFT(i t IFFT(w Y)), with each subcarrier of Y weighted by its
 * own user's w, and is subtracted.
 */
class LeakageCanceller {
public:
    explicit LeakageCanceller(const Frame& frame);

    /// Returns false, with \p grid as it was, if the interference is far below the \p noise of
    /// every subcarrier. The shares' references must have been read.
    bool cancel(const std::vector<Equaliser::Share*>& shares, const std::vector<float>& noise,
                Equaliser::Grid& grid);

private:
    fft::fft_complex_rev d_inverse;
    fft::fft_complex_fwd d_forward;
    // Each value twice, for the real and the imaginary part.
    std::vector<float> d_times;
    std::vector<float> d_rotations;
};

} // namespace gr::underlay::phy
