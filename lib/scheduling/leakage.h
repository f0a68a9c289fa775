// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/underlay/frame.h>

#include <memory>
#include <vector>

namespace gr::underlay::scheduling {

/*!
 * Where the power of OFDM subcarriers really goes.
 *
 * A PU receives the sidelobes of each symbol too. They carry power from the notches that an
 * allocation seeks out onto stronger subcarriers, by several percent of the interference.
 *
 * No estimate covers the unused bins. One has the gain of the nearest subcarrier as far as any
 * channel within the cyclic prefix must be correlated with it, and otherwise the mean gain.
 */
class Leakage {
public:
    explicit Leakage(const Frame& frame);
    Leakage(const Leakage&) = delete;
    Leakage& operator=(const Leakage&) = delete;
    ~Leakage();

    /// Turns one user's `power` into that which meets the gain of each subcarrier.
    void spread(double* power);

    /// Writes the gain that the power of each subcarrier meets: the transpose of `spread`.
    void gain_met(const double* gain, double* met);

private:
    struct UnusedBin {
        int place, nearest;
        double likeness;
    };
    class Sidelobes;

    std::vector<int> d_places; ///< of the subcarriers in the FFT
    std::vector<UnusedBin> d_unused;
    std::unique_ptr<Sidelobes> d_sidelobes;
};

/*!
 * Moves one user's `power` onto a PU's subcarriers, if its own lie `offset` Hz above those.
 *
 * The gain between two subcarriers is interpolated linearly, which overrates it in a notch, where
 * the power is. Power beyond the band's edge meets the gain of the last subcarrier.
 */
void detune(const Frame& frame, const double* power, double offset, double* moved);

} // namespace gr::underlay::scheduling
