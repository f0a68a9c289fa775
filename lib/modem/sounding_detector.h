// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/subcarrier_fft.h"
#include "modem/grant.h"
#include "modem/sample_history.h"
#include "modem/waveform.h"

#include <Eigen/Core>

namespace gr::underlay::phy {

/*!
 * Tells whether and where the sounding of a slot is in a stream.
 *
 * A noncoherent detector over the delays within the cyclic prefix. The received subcarriers are
 * divided by the sent ones, scaled to magnitude 1, and transformed to a power delay profile. The
 * score is the sum of what each delay has above a threshold. The significance is the exponent of
 * the Chernoff bound on that score: noise reaches it with a probability of about exp(-significance)
 * at most. It uses phases alone, so it needs no noise level and resists narrowband interference.
 *
 * A search runs a matched filter by overlap-save, and computes the significance at its highest
 * peaks. A position is the clock sample at which the uplink part begins.
 */
class SoundingDetector {
public:
    struct Match {
        std::int64_t position = 0;
        double significance = 0;
    };

    explicit SoundingDetector(const Frame& frame);

    /// The sounding symbols in which somebody sends over the whole band. A comb is no use for
    /// timing, because its delays are ambiguous.
    std::vector<int> active_symbols(std::int64_t slot, const Grant& grant) const;
    /// The channel on each subcarrier, from the samples of an uplink part.
    Eigen::ArrayXcf response(const gr_complex* uplink, std::int64_t slot, int symbol);
    /// The power of a response at delays of 0 to fft_size - 1 samples, which wrap round.
    Eigen::ArrayXf delay_profile(const Eigen::ArrayXcf& response);

    /// Of a response, at delays within the prefix.
    double significance(const Eigen::ArrayXcf& response);
    /// Of \p symbols together, or of the clearest.
    double significance(const SampleHistory& history, std::int64_t position, std::int64_t slot,
                        const std::vector<int>& symbols);
    /// The most significant position from \p first to \p last.
    Match search(const SampleHistory& history, std::int64_t first, std::int64_t last,
                 std::int64_t slot, const std::vector<int>& symbols);

private:
    double score(const Eigen::ArrayXcf& response);
    double significance_of(double score, int symbols) const;
    void add_correlation(const gr_complex* samples, std::int64_t slot, int symbol,
                         Eigen::ArrayXf& sum);

    Frame d_frame;
    SoundingSequences d_sequences;
    SubcarrierFft d_fft;
    fft::fft_complex_fwd d_long_forward;
    fft::fft_complex_rev d_long_inverse;
    std::vector<gr_complex> d_samples;
};

} // namespace gr::underlay::phy
