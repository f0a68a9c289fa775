// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/candidate.h"

#include <Eigen/Core>

namespace gr::underlay::phy::lte {

/*!
 * \brief Finds candidates by their synchronisation signals, in four half-frames.
 *
 * The PSS is correlated at every timing and on a grid of carrier offsets, and its power is summed
 * over the half-frames for several clock errors. A PSS has aliases that are nearly as strong as
 * itself, so many peaks go on to the SSS, which has none.
 */
class SyncSearch {
public:
    static constexpr int half_frames = 4;
    /// The positions that it looks at.
    static constexpr int length = half_frames * half_frame_samples + 2 * base_fft_size;

    /// \param cell_id the only cell to look for, if given.
    explicit SyncSearch(std::optional<int> cell_id);

    /// Searches the positions before \p end, for carriers within \p range of \p centre, in Hz.
    /// \returns the best first. Their frequencies are within 4 kHz.
    std::vector<Candidate> find(Demodulator& demodulator, double centre, double range, double end);

private:
    struct Peak {
        int sector;
        /// Its start is the end of the first PSS's prefix.
        Alignment alignment;
        double score;
    };

    bool transform(const Recording& recording, const Alignment& origin);
    void correlate(int sector, int shift);
    void pick_peaks(int sector, const Alignment& origin, int most, std::vector<Peak>& peaks);
    void read_sss(Demodulator& demodulator, const Peak& peak, std::vector<Candidate>& found) const;

    std::optional<int> d_cell_id;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
    /// The spectrum of each sector's PSS, and the SSS of its cells: two rows for each.
    std::vector<Eigen::ArrayXcf> d_pss;
    std::vector<Eigen::MatrixXf> d_sss;
    /// The spectra of overlapping blocks, one in each column.
    Eigen::ArrayXXcf d_spectra;
    /// At each timing: one over the energy of a symbol, and the normalised correlation's power.
    Eigen::ArrayXf d_weights, d_powers;
};

} // namespace gr::underlay::phy::lte
