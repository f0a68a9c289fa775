// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>
#include <volk/volk_alloc.hh>

#include <vector>

namespace gr::underlay::phy {

/// Linear convolution of a symbol by the overlap-save method. The symbol is cut into blocks that
/// each begin with the `memory` samples before them. A link is then one product in each FFT bin,
/// however many taps it has, and all links of a sender or of a receiver share its transforms.
class OverlapSave {
public:
    /// Whether this takes less time than filters of so many \p taps.
    static bool is_quicker(int length, int memory, double taps);

    /// \param length of a symbol. \param memory the longest delay, at most \p length.
    OverlapSave(int length, int memory);

    int size() const { return d_size; }
    int blocks() const { return d_blocks; }

    /// Writes the blocks' spectra, one after another. \p earlier holds `memory` samples.
    void transform(const gr_complex* earlier, const gr_complex* symbol, gr_complex* spectra);
    /// The factor in each bin for a filter with \p taps at \p delays.
    void respond(const std::vector<gr_complex>& taps, const std::vector<int>& delays,
                 volk::vector<gr_complex>& response);
    /// Writes the symbol of filtered \p spectra, or \p adds it to what is there.
    void restore(const gr_complex* spectra, bool adds, gr_complex* symbol);

private:
    int d_length;
    int d_memory;
    int d_size;
    int d_blocks;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
};

} // namespace gr::underlay::phy
