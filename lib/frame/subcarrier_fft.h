// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>
#include <gnuradio/underlay/frame.h>

#include <algorithm>

namespace gr::underlay::phy {

/// Between a frame's N subcarriers and the fft_size samples of a symbol. Neither way is scaled:
/// a subcarrier of magnitude 1 gives samples of magnitude 1, and comes back as fft_size.
class SubcarrierFft {
public:
    explicit SubcarrierFft(const Frame& frame)
        : d_size(frame.fft_size()), d_prefix(frame.cyclic_prefix()),
          d_below(frame.subcarriers() / 2), d_above(frame.subcarriers() - d_below),
          d_forward(d_size), d_inverse(d_size) {
        std::fill_n(d_inverse.get_inbuf(), d_size, gr_complex());
    }

    /// The samples stay valid until the next call.
    const gr_complex* to_samples(const gr_complex* subcarriers) {
        std::copy_n(subcarriers, d_below, d_inverse.get_inbuf() + d_size - d_below);
        std::copy_n(subcarriers + d_below, d_above, d_inverse.get_inbuf() + 1);
        d_inverse.execute();
        return d_inverse.get_outbuf();
    }

    /// Writes a whole OFDM symbol: the cyclic prefix, then the fft_size samples.
    void write_symbol(const gr_complex* subcarriers, gr_complex* symbol) {
        const gr_complex* period = to_samples(subcarriers);
        std::copy_n(period + d_size - d_prefix, d_prefix, symbol);
        std::copy_n(period, d_size, symbol + d_prefix);
    }

    void to_subcarriers(const gr_complex* samples, gr_complex* subcarriers) {
        std::copy_n(samples, d_size, d_forward.get_inbuf());
        d_forward.execute();
        std::copy_n(d_forward.get_outbuf() + d_size - d_below, d_below, subcarriers);
        std::copy_n(d_forward.get_outbuf() + 1, d_above, subcarriers + d_below);
    }

private:
    int d_size;
    int d_prefix;
    int d_below;
    int d_above;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
};

} // namespace gr::underlay::phy
